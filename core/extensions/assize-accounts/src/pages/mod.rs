//! A file for each feature. A page has a function that shows it, and one that takes its form.

mod login;
mod overview;

use assize::authentication::LoginFailure;

use crate::Page;
use crate::request::{Outcome, PageRequest, Stop};

fn not_routed(page: Page) -> Stop {
    LoginFailure::failed(format!("{page:?} has no handler for this method")).into()
}

pub(crate) async fn show(request: &PageRequest) -> Outcome {
    match request.page {
        Page::Login => login::show(request).await,
        Page::Code => login::show_code_form(request).await,
        Page::Overview => overview::show(request).await,
        page @ Page::Stylesheet => Err(not_routed(page)),
    }
}

pub(crate) async fn submit(request: &PageRequest) -> Outcome {
    match request.page {
        page => Err(not_routed(page)),
    }
}
