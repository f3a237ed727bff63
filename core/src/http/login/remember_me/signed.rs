use std::time::Duration;

use async_trait::async_trait;

use super::{Recognized, RememberMeHandler};
use crate::BoxError;
use crate::authentication::{AnyProvider, Clock, Secrets};
use crate::http::login::signed_login::{Properties, SignedLogin};
use crate::identity::User;

pub(super) struct Signed {
    pub(super) secrets: Secrets,
    pub(super) firewall: String,
    pub(super) lifetime: Duration,
    pub(super) properties: Properties,
    pub(super) clock: Clock,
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
        let Some((user, _)) = self
            .signer()
            .verify(cookie, self.clock.seconds(), users)
            .await?
        else {
            return Ok(None);
        };
        // Renewing it also moves it to the current secret.
        let renewed = self.remember(&*user).await?;
        Ok(Some(Recognized::new(user).renewed_cookie(renewed)))
    }
}
