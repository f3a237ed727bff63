//! What a response takes with it.

use axum::http::HeaderValue;
use axum::http::header::{CACHE_CONTROL, SET_COOKIE};
use axum::response::{IntoResponse, Response};

use super::Visit;
use crate::authentication::LoginFailure;
use crate::http::firewall::treat;
use crate::http::session::{CSRF_KEY, SessionHandle};

impl Visit {
    /// Whether the browser must hear from us, even if the application has no answer.
    pub(crate) fn owes_cookies(&self) -> bool {
        !self.cookies().is_empty()
            || self
                .session_if_any()
                .is_some_and(SessionHandle::was_renewed)
    }

    pub(crate) async fn finish(&self, mut response: Response) -> Response {
        if response.status().as_u16() >= 400 {
            response = Box::pin(treat(self, response)).await;
        }
        let new_secret = self.0.csrf.unsaved();
        if let Some(session) = self.session_if_any()
            && (new_secret.is_some() || session.session.is_modified() || session.was_renewed())
            && let Err(failure) =
                Box::pin(self.close_session(new_secret, response.status().is_server_error())).await
        {
            response = Box::pin(treat(self, failure.into_response())).await;
        }
        if let Some(trace) = &self.0.trace {
            trace.finish(self, response.status());
        }
        // Also on a 5xx: a rotated remember-me cookie that never arrived would later look stolen.
        for cookie in self.cookies().take() {
            response.headers_mut().append(SET_COOKIE, cookie);
            response
                .headers_mut()
                .insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
        }
        response
    }

    async fn close_session(
        &self,
        new_secret: Option<String>,
        has_failed: bool,
    ) -> Result<(), LoginFailure> {
        let session = self.session()?;
        if let Some(secret) = new_secret {
            session.set(CSRF_KEY, &secret).await?;
        }
        let is_switched = self.holds_an_impersonation().await?;
        let closing = session.close(
            &self.shared().sessions,
            self.request(),
            has_failed,
            is_switched,
        );
        if let Some(cookie) = closing.await? {
            self.cookies().set(cookie);
        }
        Ok(())
    }
}
