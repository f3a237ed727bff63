//! What browsers really send, and what they do with the answers.

mod caching;
mod cookies;
mod lifetimes;
mod overlapping;
mod requests;
