//! A signed cookie. Its nonce stays the same through renewals, and a logout revokes that nonce.

use std::time::Duration;

use async_trait::async_trait;

use super::scheme::Scheme;
use super::{Recognized, RememberMeHandler};
use crate::BoxError;
use crate::authentication::{AnyProvider, Clock, Secrets};
use crate::http::signed_login::{Properties, SignedLogin};
use crate::identity::User;

pub(crate) struct Signed {
    pub(crate) secrets: Secrets,
    pub(crate) firewall: String,
    pub(crate) lifetime: Duration,
    pub(crate) properties: Properties,
    pub(crate) clock: Clock,
}

impl Signed {
    fn signer(&self) -> SignedLogin<'_> {
        SignedLogin {
            secrets: &self.secrets,
            purpose: "assize remember-me v1",
            firewall: &self.firewall,
            properties: &self.properties,
        }
    }
}

#[async_trait]
impl RememberMeHandler for Signed {
    async fn remember(&self, user: &dyn User) -> Result<String, BoxError> {
        self.signer()
            .issue(user, self.clock.seconds_after(self.lifetime))
    }

    async fn recognize(
        &self,
        cookie: &str,
        users: &AnyProvider,
    ) -> Result<Option<Recognized>, BoxError> {
        let (signer, now) = (self.signer(), self.clock.seconds());
        let Some(series) = self.series(cookie) else {
            return Ok(None);
        };
        let Some((user, _)) = signer.verify(cookie, now, users).await? else {
            return Ok(None);
        };
        // Renewing it also moves it to the current secret.
        let renewed = signer.issue_with(&*user, self.clock.seconds_after(self.lifetime), series)?;
        Ok(Some(
            Recognized::new(user).renewed_cookie(renewed).handle(series),
        ))
    }
}

#[async_trait]
impl Scheme for Signed {
    fn series<'c>(&self, cookie: &'c str) -> Option<&'c str> {
        Some(self.signer().nonce_and_expiry(cookie)?.0)
    }

    fn expiry(&self, cookie: &str) -> Option<i64> {
        Some(self.signer().nonce_and_expiry(cookie)?.1)
    }

    async fn holder(&self, cookie: &str) -> Result<Option<String>, BoxError> {
        Ok(self.signer().identifier(cookie))
    }
}
