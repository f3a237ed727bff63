use std::net::IpAddr;

use async_trait::async_trait;

use super::LoginFailure;
use crate::identity::Token;

/// Hears of every login. It cannot change the outcome; a [`UserChecker`](super::UserChecker) can.
#[async_trait]
pub trait LoginListener: Send + Sync + 'static {
    /// A login has succeeded.
    async fn on_success(&self, attempt: &LoginAttempt, token: &Token) {
        let _ = (attempt, token);
    }

    /// A login has failed. This is the real reason, whatever the client is told.
    async fn on_failure(&self, attempt: &LoginAttempt, failure: &LoginFailure) {
        let _ = (attempt, failure);
    }
}

/// What is known of a login apart from its secret.
#[derive(Clone, Debug)]
pub struct LoginAttempt {
    pub(super) name: String,
    pub(super) address: Option<IpAddr>,
    /// The proxy, under whose address a client without one is throttled.
    pub(super) peer: Option<IpAddr>,
    pub(super) method: &'static str,
}

impl LoginAttempt {
    /// The name as it was given. Empty if it was too long.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The client's address, if it is known.
    pub fn client_ip(&self) -> Option<IpAddr> {
        self.address
    }

    /// The way in, such as `"form_login"`. See [`Credentials::method`](super::Credentials::method).
    pub fn method(&self) -> &str {
        self.method
    }
}
