//! One injected fault for each guarantee, to show that the model notices.

use std::sync::{Arc, Mutex};

use assize::authentication::{MemoryRememberMe, RememberMeStore, RememberedLogin};
use assize::{BoxError, async_trait};
use axum::extract::Request;
use axum::middleware::Next;
use axum::response::Response;
use tower_sessions::SessionStore;
use tower_sessions::session::{Id, Record};
use tower_sessions::session_store;

use super::network::{Stops, current_request};
use crate::http::sessions::Upserting;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum TokenFault {
    NeverRevokes,
    /// Assumes that every rotated cookie has reached the browser.
    ForgetsDelivery,
}

pub(super) struct FaultyTokens(pub(super) MemoryRememberMe, pub(super) TokenFault);

#[async_trait]
impl RememberMeStore for FaultyTokens {
    async fn create(&self, login: &RememberedLogin, now: i64) -> Result<(), BoxError> {
        self.0.create(login, now).await
    }

    async fn load(&self, series: &str) -> Result<Option<RememberedLogin>, BoxError> {
        self.0.load(series).await
    }

    async fn replace(
        &self,
        login: &RememberedLogin,
        old: &str,
        now: i64,
    ) -> Result<bool, BoxError> {
        let mut login = login.clone();
        if self.1 == TokenFault::ForgetsDelivery {
            login.state = login.state.replace(",\"is_unconfirmed\":true", "");
        }
        self.0.replace(&login, old, now).await
    }

    async fn delete(&self, series: &str) -> Result<(), BoxError> {
        match self.1 {
            TokenFault::NeverRevokes => Ok(()),
            TokenFault::ForgetsDelivery => self.0.delete(series).await,
        }
    }

    async fn delete_user(&self, identifier: &str) -> Result<(), BoxError> {
        self.0.delete_user(identifier).await
    }
}

/// Every answer repeats the session cookie that its request came with.
pub(super) async fn repeat_the_cookie(request: Request, next: Next) -> Response {
    let cookies = request.headers()["cookie"].to_str().unwrap().to_owned();
    let mut response = next.run(request).await;
    let sent = cookies
        .split("; ")
        .find(|cookie| cookie.starts_with("assize_session="));
    if let Some(sent) = sent.filter(|_| !response.headers().contains_key("set-cookie")) {
        response
            .headers_mut()
            .append("set-cookie", format!("{sent}; Path=/").parse().unwrap());
    }
    response
}

type FirstRead = (Arc<Stops>, Record);

/// A store that gives each request the application's data as that request first read it, so that
/// saving overwrites other requests' writes.
#[derive(Default)]
pub(super) struct StaleReads(Upserting, Mutex<Vec<FirstRead>>);

impl std::fmt::Debug for StaleReads {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("StaleReads")
    }
}

#[async_trait]
impl SessionStore for StaleReads {
    async fn save(&self, record: &Record) -> session_store::Result<()> {
        self.0.save(record).await
    }

    async fn load(&self, id: &Id) -> session_store::Result<Option<Record>> {
        let Some(mut record) = self.0.load(id).await? else {
            return Ok(None);
        };
        let mut reads = self.1.lock().unwrap();
        if let Some(request) = current_request() {
            match reads
                .iter()
                .find(|(reader, first)| Arc::ptr_eq(reader, &request) && first.id == *id)
            {
                Some((_, first)) => {
                    let old = first
                        .data
                        .iter()
                        .filter(|(key, _)| !key.starts_with("assize."));
                    record
                        .data
                        .extend(old.map(|(key, value)| (key.clone(), value.clone())));
                }
                None => reads.push((request, record.clone())),
            }
        }
        Ok(Some(record))
    }

    async fn delete(&self, id: &Id) -> session_store::Result<()> {
        self.0.delete(id).await
    }
}
