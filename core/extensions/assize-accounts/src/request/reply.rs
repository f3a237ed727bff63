//! The return types of the pages' handlers.

use std::time::Duration;

use assize::AccessDenied;
use assize::authentication::LoginFailure;
use assize::password::HashError;
use axum::http::StatusCode;
use serde_json::Value;

use crate::Page;
use crate::texts::{Phrase, Text};

pub(crate) type Outcome<T = Reply> = Result<T, Stop>;

pub(crate) enum Reply {
    /// The page's own template with these values, which are a JSON object.
    Form(Value),
    /// Like `Form`, with the reason why an earlier submission failed.
    FormWithProblem(Value, Problem),
    /// Another template with these values.
    View(&'static str, Value),
    /// JSON for the page's script.
    #[cfg(feature = "passkeys")]
    Json(Value),
    Message(Message),
    /// A browser is sent to this URL, and a program gets the message.
    Redirect(String, Message),
}

pub(crate) struct Message {
    pub(super) title: Text,
    pub(super) text: Phrase,
    /// The page to link to, and the link's text. If that is `None` or the page is off, the link leads
    /// to the home page.
    pub(super) next: Option<(Page, Text)>,
}

impl Message {
    pub(crate) fn new(
        title: Text,
        text: impl Into<Phrase>,
        next: impl Into<Option<(Page, Text)>>,
    ) -> Self {
        Self {
            title,
            text: text.into(),
            next: next.into(),
        }
    }
}

/// Why a page's handler stopped early.
pub(crate) enum Stop {
    /// The input is invalid, so the form is shown again with the problem.
    Rejected(Box<Problem>),
    /// Only a message is shown, since correcting the form would not help.
    Refused(StatusCode, Box<Message>),
    Denied(AccessDenied),
    Failed(LoginFailure),
}

pub(crate) struct Problem {
    pub(super) status: StatusCode,
    pub(super) text: Phrase,
    pub(super) field: Option<String>,
    pub(super) retry_after: Option<Duration>,
}

impl Problem {
    pub(crate) fn new(status: StatusCode, text: impl Into<Phrase>) -> Self {
        Self {
            status,
            text: text.into(),
            field: None,
            retry_after: None,
        }
    }

    /// A problem with the value of one field.
    pub(crate) fn with(field: &str, text: impl Into<Phrase>) -> Self {
        Self {
            field: Some(field.to_owned()),
            ..Self::new(StatusCode::UNPROCESSABLE_ENTITY, text)
        }
    }

    pub(crate) fn too_often(text: impl Into<Phrase>, wait: Duration) -> Self {
        Self {
            retry_after: Some(wait),
            ..Self::new(StatusCode::TOO_MANY_REQUESTS, text)
        }
    }
}

impl From<Message> for Reply {
    fn from(message: Message) -> Self {
        Self::Message(message)
    }
}

impl From<Problem> for Stop {
    fn from(problem: Problem) -> Self {
        Self::Rejected(problem.into())
    }
}

impl From<AccessDenied> for Stop {
    fn from(denied: AccessDenied) -> Self {
        Self::Denied(denied)
    }
}

impl From<LoginFailure> for Stop {
    fn from(failure: LoginFailure) -> Self {
        Self::Failed(failure)
    }
}

impl From<HashError> for Stop {
    fn from(error: HashError) -> Self {
        Self::Failed(error.into())
    }
}
