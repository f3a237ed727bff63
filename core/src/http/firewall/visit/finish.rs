//! Finishing a response: refusals, saving the session, cookies and cache headers.

use std::sync::atomic::Ordering::Relaxed;

use axum::http::StatusCode;
use axum::http::header::SET_COOKIE;
use axum::response::{IntoResponse, Response};

use super::{Origin, Visit};
use crate::authentication::LoginFailure;
use crate::erased::boxed;
use crate::http::firewall::{Flow, treat};
use crate::http::response::{SameSite, redirect_by_meta_refresh};
use crate::http::session::SessionHandle;

impl Visit {
    /// Whether there are cookies that must reach the browser, even if the application returns an
    /// error.
    pub(crate) fn owes_cookies(&self) -> bool {
        self.has_remember_me_news()
            || self
                .session_if_any()
                .is_some_and(SessionHandle::was_renewed)
    }

    /// Whether the response is finished, so that no further cookie can reach the browser.
    pub(in crate::http) fn is_answered(&self) -> bool {
        self.0.is_answered.load(Relaxed)
    }

    fn has_remember_me_news(&self) -> bool {
        let names = &self.shared().sessions.names.remember_me;
        names
            .iter()
            .any(|name| self.cookies().value(name).is_some())
    }

    pub(crate) async fn finish(&self, response: Response) -> Response {
        self.storage().end_read_ahead();
        let response = match self.repeat() {
            None => self.complete(response).await,
            Some(_) => {
                boxed(async {
                    match self.answer_of_a_twin().await {
                        Some(answer) => answer,
                        None => self.settle_claim(self.complete(response).await).await,
                    }
                })
                .await
            }
        };
        self.0.is_answered.store(true, Relaxed);
        self.storage().end_request();
        response
    }

    async fn complete(&self, mut response: Response) -> Response {
        if response.status().as_u16() >= 400 {
            response = boxed(treat(self, response)).await;
        }
        if response.status() == StatusCode::FORBIDDEN
            && let Err(failure) = boxed(self.end_a_lapsed_impersonation()).await
        {
            response = boxed(treat(self, failure.into_response())).await;
        }
        let (mut has_read_the_session, mut is_settled) = (false, true);
        if let Some(session) = self.session_if_any()
            && (session.may_need_closing() || self.owes_cookies())
        {
            has_read_the_session = session.was_read().await;
            // A session that was read has had its activity noted.
            is_settled = has_read_the_session && !session.has_changes() && !self.owes_cookies();
        }
        if let Some(session) = self.session_if_any().filter(|_| !is_settled) {
            let has_failed = response.status().is_server_error();
            if let Err(failure) = boxed(self.close_session(session, has_failed)).await {
                response = boxed(treat(self, failure.into_response())).await;
            }
        }
        if self.has_logged_in_from_another_site() {
            redirect_by_meta_refresh(&mut response);
        }
        self.limit_caching(response.headers_mut(), has_read_the_session);
        // Also on a 5xx, since the login or the logout has happened.
        for cookie in self.cookies().take() {
            response.headers_mut().append(SET_COOKIE, cookie);
        }
        response
    }

    fn has_logged_in_from_another_site(&self) -> bool {
        self.would_lose_strict_cookies()
            && matches!(
                self.origin(),
                Origin::Login { is_kept: true, .. } | Origin::PendingLogin
            )
    }

    /// Whether a redirect from this cross-site request would arrive without the `SameSite=Strict`
    /// session cookie, as on the way back from an identity provider.
    pub(in crate::http) fn would_lose_strict_cookies(&self) -> bool {
        let request = self.request();
        self.shared().sessions.cookie.samesite == SameSite::Strict
            && request.method().is_safe()
            && request.accepts_html()
            && !request.is_same_origin()
    }

    async fn close_session(
        &self,
        session: &SessionHandle,
        has_failed: bool,
    ) -> Result<(), LoginFailure> {
        if self.built_firewall().is_some() {
            session.note_activity().await;
        }
        let closed = session.close(has_failed).await;
        let sessions = &self.shared().sessions;
        // A change of user is stored already, so its cookie goes out even if the rest was not saved.
        if closed
            .as_ref()
            .map_or(session.was_renewed(), |is_saved| *is_saved)
        {
            let switches = self.switches().await?;
            if let Some(cookie) = session
                .new_cookie(sessions, self.request(), switches)
                .await?
            {
                self.cookies().set(cookie);
            }
        }
        if (self.has_remember_me_news() || self.cookies().value(&sessions.cookie.name).is_some())
            && let Err(error) = self.withdraw_outdated_cookies(session).await
        {
            // This is safe to ignore, because each cookie is validated when the browser sends it
            // back.
            tracing::warn!(target: "assize", error = ?error, "a response's cookies were not checked against parallel requests");
        }
        if self.shared().session_limit.is_some() && matches!(closed, Ok(true)) {
            for firewall in &self.shared().firewalls {
                if let Err(error) = Flow::new(self, firewall).unlist_a_dropped_login().await {
                    tracing::warn!(target: "assize", ?error, "a session that has ended stays in its user's list");
                }
            }
        }
        closed.map(drop)
    }
}
