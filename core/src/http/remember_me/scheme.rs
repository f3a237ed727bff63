//! What the built-in kinds of cookie provide in addition to `RememberMeHandler`.

use async_trait::async_trait;

use super::RememberMeHandler;
use crate::BoxError;
use crate::authentication::RememberMeStore;

#[async_trait]
pub(crate) trait Scheme: RememberMeHandler {
    /// The part of a cookie that stays the same when it is renewed.
    fn series<'c>(&self, cookie: &'c str) -> Option<&'c str>;

    /// When the cookie expires, if it says so itself.
    fn expiry(&self, _cookie: &str) -> Option<i64> {
        None
    }

    /// The store in which each cookie has a row, if there is one.
    fn rows(&self) -> Option<&dyn RememberMeStore> {
        None
    }

    /// The user's identifier, if the cookie is genuine and has not been replaced. It changes nothing.
    async fn holder(&self, cookie: &str) -> Result<Option<String>, BoxError>;

    /// [`is_current`](RememberMeHandler::is_current), for a request that brought these cookies.
    async fn is_current_with(&self, handle: &str, _cookies: &[String]) -> Result<bool, BoxError> {
        self.is_current(handle).await
    }
}
