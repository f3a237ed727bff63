use std::sync::Arc;

use async_trait::async_trait;

use super::UserProvider;
use crate::BoxError;
use crate::identity::User;

/// Stores nobody, and lets in whomever an identity provider vouches for, as an `OidcUser`.
///
/// Needs feature `oidc`.
///
/// A firewall without any provider does the same. Put it in a [`ChainProvider`](super::ChainProvider)
/// to let in both your own users and everyone else.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct ClaimsProvider;

impl ClaimsProvider {
    /// It has no options.
    pub fn new() -> Self {
        Self
    }
}

#[async_trait]
impl UserProvider for ClaimsProvider {
    type User = Arc<dyn User>;

    async fn load(&self, _: &str) -> Result<Option<Self::User>, BoxError> {
        Ok(None)
    }

    fn takes_claimed_users(&self) -> bool {
        true
    }
}
