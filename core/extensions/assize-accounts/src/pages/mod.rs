//! A file for each feature. A page has a function that shows it, and one that takes its form.

mod address;
mod api_keys;
mod ask_for_link;
mod authenticator;
mod close;
mod confirm_by_mail;
mod identities;
mod login;
mod login_link;
mod overview;
#[cfg(feature = "passkeys")]
mod passkeys;
mod password;
mod registration;
mod reset;
mod sessions;

use assize::authentication::LoginFailure;

use crate::Page;
use crate::request::{Outcome, PageRequest, Stop};
use crate::texts::{Text, text};

const BACK_TO_THE_ACCOUNT: (Page, Text) = (Page::Overview, text::LAYOUT_ACCOUNT);

fn not_routed(page: Page) -> Stop {
    LoginFailure::failed(format!("{page:?} has no handler for this method")).into()
}

pub(crate) async fn show(request: &PageRequest) -> Outcome {
    match request.page {
        Page::Login => login::show(request).await,
        Page::Code => login::show_code_form(request).await,
        Page::LoginLink | Page::ForgotPassword => ask_for_link::show(request),
        Page::OpenLoginLink => login_link::show(request).await,
        Page::ResetPassword => reset::show(request).await,
        Page::Register => registration::show(request),
        Page::ResendVerification => ask_for_link::show(request),
        Page::Verify => registration::verify::show(request).await,
        Page::Password => password::show(request).await,
        Page::Address => address::show(request).await,
        Page::ConfirmAddress => address::show_confirmation(request).await,
        Page::Close => close::show(request).await,
        Page::Authenticator => authenticator::show(request).await,
        Page::Sessions => sessions::show(request).await,
        Page::ApiKeys => api_keys::show(request).await,
        #[cfg(feature = "passkeys")]
        Page::Passkeys => passkeys::show(request).await,
        #[cfg(not(feature = "passkeys"))]
        page @ Page::Passkeys => Err(not_routed(page)),
        Page::ConfirmByMail | Page::ConfirmDuringSetUp => confirm_by_mail::show(request).await,
        Page::Identities => identities::show(request).await,
        Page::SignUp => registration::by_provider::show(request).await,
        Page::Overview => overview::show(request).await,
        page @ Page::Stylesheet => Err(not_routed(page)),
    }
}

pub(crate) async fn submit(request: &PageRequest) -> Outcome {
    match request.page {
        Page::LoginLink => {
            ask_for_link::submit(request, Page::OpenLoginLink, text::MAIL_LOGIN_LINK).await
        }
        Page::OpenLoginLink => login_link::submit(request).await,
        Page::ForgotPassword => {
            ask_for_link::submit(request, Page::ResetPassword, text::MAIL_RESET_LINK).await
        }
        Page::ResetPassword => reset::submit(request).await,
        Page::Register => registration::submit(request).await,
        Page::ResendVerification => registration::resend(request).await,
        Page::Verify => registration::verify::submit(request).await,
        Page::Password => password::submit(request).await,
        Page::Address => address::submit(request).await,
        Page::ConfirmAddress => address::confirm(request).await,
        Page::Close => close::submit(request).await,
        Page::Authenticator => authenticator::submit(request).await,
        Page::Sessions => sessions::submit(request).await,
        Page::ApiKeys => api_keys::submit(request).await,
        #[cfg(feature = "passkeys")]
        Page::Passkeys => passkeys::submit(request).await,
        #[cfg(not(feature = "passkeys"))]
        page @ Page::Passkeys => Err(not_routed(page)),
        Page::ConfirmByMail | Page::ConfirmDuringSetUp => confirm_by_mail::submit(request).await,
        Page::Identities => identities::submit(request).await,
        Page::SignUp => registration::by_provider::submit(request).await,
        page @ (Page::Stylesheet | Page::Login | Page::Code | Page::Overview) => {
            Err(not_routed(page))
        }
    }
}
