//! What browsers really send, and what they do with the answers.

mod application;
mod caching;
mod cookies;
mod double_clicks;
mod lapses;
mod lifetimes;
mod old_pages;
mod overlapping;
mod requests;
mod return_pages;
