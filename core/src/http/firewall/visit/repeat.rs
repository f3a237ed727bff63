//! A double click on a form that gives the session a new id, or whose handler must run only once.
//!
//! The browser drops the first answer, and sends the second request with the old cookie. So the
//! first request claims its digest before it changes anything, and leaves its answer for the second.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};

use axum::body::{Body, HttpBody};
use axum::http::header::{CONTENT_TYPE, SET_COOKIE, USER_AGENT};
use axum::http::{HeaderName, HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};

use super::{Origin, Visit};
use crate::authentication::LoginFailure;
use crate::authentication::signing::digest;
use crate::http::response::redirect;
use crate::http::session::{StoredAnswer, Twin};

const LARGEST_ANSWER: usize = 256 * 1024;
const MOST_CLAIMS: usize = 4;

/// The requests that this process is answering, by digest. The flag says whether any of the
/// identical requests has claimed that digest.
#[derive(Default)]
pub(in crate::http) struct RequestsInFlight(Mutex<HashMap<String, Weak<AtomicBool>>>);

impl RequestsInFlight {
    fn join(&self, digest: &str) -> Arc<AtomicBool> {
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        all.get(digest).and_then(Weak::upgrade).unwrap_or_else(|| {
            if all.len() == all.capacity() {
                all.retain(|_, flag| flag.strong_count() > 0);
            }
            let flag = Arc::default();
            all.insert(digest.to_owned(), Arc::downgrade(&flag));
            flag
        })
    }
}

/// The state of a request that a browser might repeat.
#[derive(Default)]
pub(in crate::http) struct Repeat {
    request: OnceLock<Identical>,
    has_checked_a_token: AtomicBool,
    has_claimed: AtomicBool,
    /// Whether to store a successful response even if the session's id has not changed.
    keeps_any_success: AtomicBool,
    twins_answer: OnceLock<StoredAnswer>,
}

struct Identical {
    digest: String,
    has_a_body: bool,
    is_claimed: Arc<AtomicBool>,
}

impl Repeat {
    /// Whether a duplicate may be waiting for this request, which must then finish even if its
    /// client leaves.
    pub(in crate::http) fn must_finish(&self) -> bool {
        self.has_claimed.load(Relaxed)
    }
}

/// The secret in a request that someone who holds only the old cookie could not guess.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::http) enum Secret {
    /// A code or a password, in its body.
    InTheBody,
    /// At most a CSRF token.
    TokenAlone,
}

impl Visit {
    pub(in crate::http) fn repeat(&self) -> Option<&Arc<Repeat>> {
        self.0.repeat.as_ref()
    }

    #[cfg(feature = "actix-firewalls")]
    pub(crate) fn must_finish(&self) -> bool {
        self.repeat().is_some_and(|repeat| repeat.must_finish())
    }

    pub(super) fn note_checked_token(&self) {
        if let Some(repeat) = self.repeat() {
            repeat.has_checked_a_token.store(true, Relaxed);
        }
    }

    /// The first request's answer, if this one repeats it.
    pub(in crate::http) async fn answer_of_a_repeat(
        &self,
        is_for_the_layer: bool,
    ) -> Result<Option<Response>, LoginFailure> {
        let (Some(repeat), session) = (self.repeat(), self.session()?) else {
            return Ok(None);
        };
        let is_small = self.0.body.lock().await.is_small();
        let id = self.sender(is_for_the_layer).filter(|_| is_small);
        let Some(id) = id else {
            return Ok(None);
        };
        let body = match is_for_the_layer {
            true => self.body().await?,
            false => self.0.body.lock().await.read_without_timeout().await?,
        };
        let identical = repeat.request.get_or_init(|| self.identify(&id, &body));
        // An outage is reported by whichever step needs the session. A logout goes on without it.
        if session.has_just_moved().await.unwrap_or(false)
            && let Ok(Twin::Answered(answer)) = self.storage().twin_of(&identical.digest).await
            && self.is_still_listed(&answer).await?
        {
            return Ok(Some(response_from(
                repeat.twins_answer.get_or_init(|| answer),
            )));
        }
        Ok(None)
    }

    /// The id of the browser's session, or the CSRF secret of a guest who has no session.
    fn sender(&self, may_be_a_guest: bool) -> Option<String> {
        let guest = || Some(self.carried_secrets().pop().filter(|_| may_be_a_guest)?.1);
        let id = self.session_if_any()?.arrived_as();
        id.map(|id| id.to_string()).or_else(guest)
    }

    fn identify(&self, sender: &str, body: &[u8]) -> Identical {
        let request = self.request();
        let header = |name: &str| request.header(name).unwrap_or_default();
        let text = String::from_iter(body.iter().copied().map(char::from));
        // A browser draws a new boundary each time that it sends a multipart form.
        let text = match header(CONTENT_TYPE.as_str()).split_once("boundary=") {
            Some((_, boundary)) => text.replace(boundary.trim_matches('"'), ""),
            None => text,
        };
        let address = request.client_ip().map(|address| address.to_string());
        let digest = digest(&[
            "assize request v1",
            sender,
            request.method().as_str(),
            request.path_and_query(),
            &address.unwrap_or_default(),
            header(USER_AGENT.as_str()),
            header("x-csrf-token"),
            header("x-auth-code"),
            &text,
        ]);
        Identical {
            is_claimed: self.shared().requests_in_flight.join(&digest),
            digest,
            has_a_body: !body.is_empty(),
        }
    }

    /// Makes a double click on this form harmless. Call it with the request's body or fields, after
    /// [`check_csrf_token`](Self::check_csrf_token) and before you change anything.
    ///
    /// The handler then runs to its end even if the browser disconnects. If it answers with a
    /// status below 400, the same request from the same browser gets that response for ten seconds.
    /// For such a duplicate this method fails, and the layer replaces whatever the handler then
    /// answers.
    pub async fn handle_once(&self, body: &[u8]) -> Result<(), LoginFailure> {
        if let Some((repeat, sender)) = self.repeat().zip(self.sender(true)) {
            repeat.request.get_or_init(|| self.identify(&sender, body));
            repeat.keeps_any_success.store(true, Relaxed);
        }
        self.claim_request(Secret::TokenAlone).await
    }

    async fn is_still_listed(&self, answer: &StoredAnswer) -> Result<bool, LoginFailure> {
        match &answer.login {
            Some(login) => self.flow()?.is_in_the_list(login).await,
            None => Ok(true),
        }
    }

    /// Call this before anything that must not run twice. It fails if an identical request has
    /// already been answered, and that response then replaces this request's.
    pub(in crate::http) async fn claim_request(&self, secret: Secret) -> Result<(), LoginFailure> {
        let Some((repeat, request)) = self.repeat().and_then(|it| Some((it, it.request.get()?)))
        else {
            return Ok(());
        };
        let is_unguessable = repeat.has_checked_a_token.load(Relaxed)
            || secret == Secret::InTheBody && request.has_a_body;
        if !is_unguessable || repeat.has_claimed.load(Relaxed) {
            return Ok(());
        }
        let storage = self.storage();
        for _ in 0..MOST_CLAIMS {
            if storage
                .claim_request(&request.digest)
                .await
                .map_err(LoginFailure::failed)?
            {
                repeat.has_claimed.store(true, Relaxed);
                request.is_claimed.store(true, Relaxed);
                break;
            }
            match storage
                .twin_of(&request.digest)
                .await
                .map_err(LoginFailure::failed)?
            {
                Twin::None => {}
                Twin::OfNoUse => break,
                Twin::Answered(answer) => {
                    repeat.twins_answer.get_or_init(|| answer);
                    return Err(LoginFailure::Refused(
                        "This form has been sent already.".to_owned(),
                    ));
                }
            }
        }
        Ok(())
    }

    /// The stored response of an identical request, if there is one. A duplicate can fail before it
    /// calls `claim_request`, for example because the first request has changed the password.
    pub(super) async fn answer_of_a_twin(&self) -> Option<Response> {
        let repeat = self.repeat().filter(|repeat| !repeat.must_finish())?;
        let request = repeat.request.get()?;
        if repeat.twins_answer.get().is_none()
            && request.is_claimed.load(Relaxed)
            && let Ok(Twin::Answered(answer)) = self.storage().twin_of(&request.digest).await
        {
            return Some(response_from(&answer));
        }
        repeat.twins_answer.get().map(response_from)
    }

    /// Stores the finished response for a duplicate request, or releases the claim so that a
    /// duplicate can run.
    pub(super) async fn settle_claim(&self, mut response: Response) -> Response {
        let Some(request) = self
            .repeat()
            .filter(|it| it.must_finish())
            .and_then(|it| it.request.get())
        else {
            return response;
        };
        let is_kept_anyway = response.status().as_u16() < 400
            && self
                .repeat()
                .is_some_and(|it| it.keeps_any_success.load(Relaxed));
        let (mut id, mut has_a_new_id) = (None, false);
        if let Some(session) = self.session_if_any()
            && !session.is_behind().await
            // A guest's cookie may name a session that ended long ago, which must not make the
            // stored response unusable.
            && (session.was_renewed() || !matches!(self.origin(), Origin::None))
        {
            id = session.id().await;
            has_a_new_id = session.was_renewed() && id.is_some();
        }
        let answer = match is_kept_anyway || has_a_new_id {
            true => self.copy_of(&mut response, id).await,
            false => None,
        };
        let stored = match &answer {
            Some(answer) => self.storage().store_answer(&request.digest, answer).await,
            None => self.storage().release_request(&request.digest).await,
        };
        if let Err(error) = stored {
            tracing::warn!(target: "assize", error = error.to_string(), "an answer was not kept for a double click");
        }
        response
    }

    /// Copies the response for storing. If its body is streamed or large, the copy is a redirect to
    /// `/` with the same cookies.
    async fn copy_of(
        &self,
        response: &mut Response,
        session: Option<tower_sessions::session::Id>,
    ) -> Option<StoredAnswer> {
        let length = response.body().size_hint().exact();
        let (mut status, mut headers, mut body) = (
            response.status(),
            response.headers().clone(),
            Default::default(),
        );
        if length.is_some_and(|length| length <= LARGEST_ANSWER as u64) {
            body = axum::body::to_bytes(std::mem::take(response.body_mut()), LARGEST_ANSWER)
                .await
                .ok()?;
            *response.body_mut() = body.clone().into();
        } else {
            let home = redirect(self.request(), "/").into_parts().0;
            let cookies = response.headers().get_all(SET_COOKIE).into_iter();
            (status, headers) = (home.status, home.headers);
            cookies.for_each(|cookie| _ = headers.append(SET_COOKIE, cookie.clone()));
        }
        let encode = |(name, value): (&HeaderName, _)| {
            (name.to_string(), BASE64_URL_SAFE_NO_PAD.encode(value))
        };
        let login = self.flow().ok()?.stored_login().await.ok()?;
        Some(StoredAnswer {
            login: login
                .filter(|_| self.shared().session_limit.is_some())
                .map(Box::new),
            session,
            status: status.as_u16(),
            headers: headers.iter().map(encode).collect(),
            body: BASE64_URL_SAFE_NO_PAD.encode(body),
        })
    }
}

fn response_from(answer: &StoredAnswer) -> Response {
    let read = || -> Result<Response, crate::BoxError> {
        let mut response = Response::new(Body::from(BASE64_URL_SAFE_NO_PAD.decode(&answer.body)?));
        *response.status_mut() = StatusCode::from_u16(answer.status)?;
        for (name, value) in &answer.headers {
            let value = HeaderValue::from_bytes(&BASE64_URL_SAFE_NO_PAD.decode(value)?)?;
            response
                .headers_mut()
                .append(HeaderName::try_from(name)?, value);
        }
        Ok(response)
    };
    read().unwrap_or_else(|error| LoginFailure::failed(error).into_response())
}
