//! What the built-in kinds of cookie know beyond what an application's handler must.

use async_trait::async_trait;

use super::RememberMeHandler;
use crate::BoxError;

#[async_trait]
pub(crate) trait Scheme: RememberMeHandler {
    /// The part of a cookie that stays the same when it is renewed.
    fn series<'c>(&self, cookie: &'c str) -> Option<&'c str>;

    /// Whether the cookie is neither revoked nor replaced. It changes nothing.
    async fn is_latest(&self, cookie: &str) -> Result<bool, BoxError>;

    /// [`is_current`](RememberMeHandler::is_current), for a request that brought these cookies.
    async fn is_current_with(&self, handle: &str, cookies: &[String]) -> Result<bool, BoxError> {
        let _ = cookies;
        self.is_current(handle).await
    }
}
