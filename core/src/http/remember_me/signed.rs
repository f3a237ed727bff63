//! A signed cookie. Its nonce lasts through renewals, and a logout stores a marker against it.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;

use super::scheme::Scheme;
use super::{Recognized, RememberMeHandler};
use crate::BoxError;
use crate::authentication::{AnyProvider, Clock, Secrets};
use crate::http::session::{Marker, Storage};
use crate::http::signed_login::{Properties, SignedLogin};
use crate::identity::User;

const REVOKED: &str = "assize revoked remember-me v1";

pub(crate) struct Signed {
    pub(crate) secrets: Secrets,
    pub(crate) firewall: String,
    pub(crate) lifetime: Duration,
    pub(crate) properties: Properties,
    pub(crate) clock: Clock,
    pub(crate) storage: Arc<Storage>,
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
        if !self.is_current(series).await? {
            return Ok(None);
        }
        let Some((user, _)) = signer.verify(cookie, now, users).await? else {
            return Ok(None);
        };
        // Renewing it also moves it to the current secret.
        let renewed = signer.issue_with(&*user, self.clock.seconds_after(self.lifetime), series)?;
        Ok(Some(
            Recognized::new(user).renewed_cookie(renewed).handle(series),
        ))
    }

    async fn forget(&self, cookie: &str) -> Result<(), BoxError> {
        let Some((series, expires)) = self.signer().nonce_and_expiry(cookie) else {
            return Ok(());
        };
        // A copy may have been renewed until just now.
        let expires = expires.max(self.clock.seconds_after(self.lifetime));
        self.storage
            .add_marker(&[REVOKED, series], Marker::required("", expires))
            .await?;
        Ok(())
    }

    async fn is_current(&self, series: &str) -> Result<bool, BoxError> {
        Ok(self.storage.marker(&[REVOKED, series]).await?.is_none())
    }
}

#[async_trait]
impl Scheme for Signed {
    fn series<'c>(&self, cookie: &'c str) -> Option<&'c str> {
        Some(self.signer().nonce_and_expiry(cookie)?.0)
    }

    async fn is_latest(&self, cookie: &str) -> Result<bool, BoxError> {
        match self.series(cookie) {
            Some(series) => self.is_current(series).await,
            None => Ok(false),
        }
    }
}
