//! No server is waited for without a limit.

use std::time::Duration;

use crate::BoxError;

pub(super) const DEFAULT_TIMEOUT: Duration = Duration::from_secs(3);

pub(super) async fn within<T, E: Into<BoxError>>(
    timeout: Duration,
    server: &str,
    work: impl Future<Output = Result<T, E>>,
) -> Result<T, BoxError> {
    match tokio::time::timeout(timeout, work).await {
        Ok(result) => result.map_err(E::into),
        Err(_) => Err(format!("{server} did not answer within {timeout:?}").into()),
    }
}
