//! Answering a login that a page has made.

use assize::Security;
use assize::authentication::LoginFailure;
use axum::http::StatusCode;

use super::{Message, Outcome, PageRequest, Reply, Stop};
use crate::Page;
use crate::texts::text;

impl PageRequest {
    /// Goes on to the page that the user was refused.
    pub(crate) fn after_login(&self, outcome: Result<Security, LoginFailure>) -> Outcome {
        match outcome {
            Ok(_) => {}
            // The layer turns this into the way to the code form.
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
