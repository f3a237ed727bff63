//! A guard's refusal that left its handler in a type with no room for it, such as a `StatusCode`.
//!
//! It is left in a thread-local during the poll that made it, and the layer takes it right after.

use std::cell::Cell;
use std::future::poll_fn;
use std::pin::Pin;

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};

use crate::authorization::{AccessDenied, Cause};

thread_local!(static LAST: Cell<Option<Box<Noticed>>> = const { Cell::new(None) });

pub(crate) enum Noticed {
    /// It became this status, which the response shows unless the application has dealt with it.
    AsStatus(AccessDenied, StatusCode),
    /// It went into an error type that answers 500 to everything.
    #[cfg_attr(
        not(feature = "axum"),
        expect(dead_code, reason = "only axum has such handlers")
    )]
    AsAnyError(AccessDenied),
}

impl Noticed {
    pub(crate) fn leave(self) {
        LAST.set(Some(Box::new(self)));
    }

    /// Runs the application, and gives the last refusal that it left.
    pub(crate) fn during<F: Future>(
        mut work: Pin<&mut F>,
    ) -> impl Future<Output = (F::Output, Option<Box<Self>>)> {
        let mut noticed = None;
        poll_fn(move |task| {
            // An outer layer's, or one that was left outside any request.
            let earlier = LAST.take();
            let poll = work.as_mut().poll(task);
            if let Some(newer) = LAST.replace(earlier) {
                noticed = Some(newer);
            }
            poll.map(|output| (output, noticed.take()))
        })
    }

    pub(crate) fn restore(self, mut response: Response) -> Response {
        match self {
            _ if response.extensions().get::<AccessDenied>().is_some() => {}
            Self::AsStatus(denied, status) if response.status() == status => {
                drop(response.extensions_mut().insert(denied))
            }
            Self::AsAnyError(denied)
                if denied.cause() == Cause::Denied
                    && response.status() == StatusCode::INTERNAL_SERVER_ERROR =>
            {
                response = denied.into_response();
            }
            _ => {}
        }
        response
    }
}

/// 403 or the guard's status, or 500 if the check failed. Behind a
/// [`SecurityLayer`](crate::http::SecurityLayer), a guest is sent to log in instead.
impl From<AccessDenied> for StatusCode {
    fn from(denied: AccessDenied) -> Self {
        let status = Self::from_u16(denied.for_client().0).unwrap_or(Self::FORBIDDEN);
        Noticed::AsStatus(denied, status).leave();
        status
    }
}

/// The same, with the guard's `message`, and never a voter's reason.
impl From<AccessDenied> for (StatusCode, String) {
    fn from(denied: AccessDenied) -> Self {
        let text = denied.for_client().1.map(str::to_owned);
        let status = StatusCode::from(denied);
        (
            status,
            text.unwrap_or_else(|| status.canonical_reason().unwrap_or("Error").to_owned()),
        )
    }
}
