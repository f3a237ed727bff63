//! The blog's own program, driven over loopback.

mod account_pages;
mod browser;
mod chromium;
mod cluster;
mod deployment;
mod double_clicks;
mod passkeys;
mod process;
mod report;
mod routes;
mod second_factor;
mod single_sign_on;
