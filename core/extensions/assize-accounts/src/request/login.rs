//! Answering a login that a page has made.

use assize::Security;
use assize::authentication::LoginFailure;
use axum::http::StatusCode;

use super::{Message, Outcome, PageRequest, Reply, Stop};
use crate::Page;
use crate::texts::text;

impl PageRequest {
    /// After a successful login, redirects to the page that the user first asked for.
    pub(crate) fn after_login(&self, outcome: Result<Security, LoginFailure>) -> Outcome {
        match outcome {
            Ok(_) => {}
            // The security layer turns this into a redirect to the second factor's form.
            Err(owed @ LoginFailure::SecondFactorRequired) => return Err(owed.into()),
            Err(outage) if outage.is_outage() => return Err(outage.into()),
            Err(refusal) => {
                let message = Message::new(
                    text::REFUSED_TITLE,
                    &refusal,
                    (Page::Login, text::LOGIN_TITLE),
                );
                return Err(Stop::Refused(StatusCode::FORBIDDEN, message.into()));
            }
        }
        let target = self.visit.target_path().unwrap_or_else(|| self.url("/"));
        let message = Message::new(
            text::LOGIN_TITLE,
            text::LOGGED_IN,
            (Page::Overview, text::LAYOUT_ACCOUNT),
        );
        Ok(Reply::Redirect(target, message))
    }
}
