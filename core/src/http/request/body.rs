//! A request's body, which is read only if a login needs it, or to recognize a repeated request.

use std::time::Duration;

use axum::body::{Body, Bytes, HttpBody};
use http_body_util::{BodyExt, LengthLimitError, Limited};
use percent_encoding::percent_decode;

use crate::authentication::LoginFailure;

const LARGEST: usize = 64 * 1024;
const TIMEOUT: Duration = Duration::from_secs(10);

pub(in crate::http) enum RequestBody {
    Unread(Body),
    Read(Bytes),
    Broken(LoginFailure),
    PassedOn,
}

impl RequestBody {
    pub(in crate::http) async fn read(&mut self) -> Result<Bytes, LoginFailure> {
        self.read_within(TIMEOUT).await
    }

    /// Reads the body with no timeout. It is for a request to the application, which sets its own.
    pub(in crate::http) async fn read_without_timeout(&mut self) -> Result<Bytes, LoginFailure> {
        self.read_within(Duration::MAX).await
    }

    async fn read_within(&mut self, timeout: Duration) -> Result<Bytes, LoginFailure> {
        let result = match std::mem::replace(self, Self::PassedOn) {
            Self::Unread(body) => collect(body, timeout).await,
            Self::Read(bytes) => Ok(bytes),
            Self::Broken(failure) => Err(failure),
            Self::PassedOn => {
                return Err(LoginFailure::miswired(
                    "the body has been passed on to the application",
                ));
            }
        };
        *self = result.clone().map_or_else(Self::Broken, Self::Read);
        result
    }

    /// Whether its length is known, and within the limit.
    pub(in crate::http) fn is_small(&self) -> bool {
        matches!(self, Self::Unread(body) if body.size_hint().exact().is_some_and(|length| length <= LARGEST as u64))
    }

    pub(in crate::http) fn pass_on(&mut self) -> Result<Body, LoginFailure> {
        match std::mem::replace(self, Self::PassedOn) {
            Self::Unread(body) => Ok(body),
            Self::Read(bytes) => Ok(bytes.into()),
            Self::Broken(failure) => Err(failure),
            Self::PassedOn => Err(LoginFailure::miswired(
                "the body was lost while it was being read",
            )),
        }
    }
}

async fn collect(body: Body, timeout: Duration) -> Result<Bytes, LoginFailure> {
    if body.size_hint().lower() > LARGEST as u64 {
        return Err(LoginFailure::BodyTooLarge);
    }
    match tokio::time::timeout(timeout, Limited::new(body, LARGEST).collect()).await {
        Ok(Ok(collected)) => Ok(collected.to_bytes()),
        Ok(Err(error)) if error.is::<LengthLimitError>() => Err(LoginFailure::BodyTooLarge),
        Ok(Err(_)) => Err(LoginFailure::malformed("The body ended early.")),
        Err(_) => Err(LoginFailure::malformed("The body did not arrive in time.")),
    }
}

/// The last value, as in PHP. `None` also if the form is not UTF-8: mending it would make
/// different passwords equal.
pub(in crate::http) fn form_field(form: &[u8], name: &str) -> Option<String> {
    percent_decode(form).decode_utf8().ok()?;
    last_value(form, name)
}

pub(super) fn last_value(form: &[u8], name: &str) -> Option<String> {
    let values = form_urlencoded::parse(form).filter(|(key, _)| key == name);
    values.last().map(|(_, value)| value.into_owned())
}
