use std::fmt;
use std::sync::Arc;
use std::time::{SystemTime, UNIX_EPOCH};

/// Where the time comes from: the system by default, or a function that a test controls.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # use assize::authentication::{MemoryProvider, MemoryUser};
/// # let users = MemoryProvider::new([MemoryUser::new("reader").with_password_hash("secret")])?;
/// # use assize::password::{Algorithm, Hasher, Hashers};
/// # let hashers = Hashers::builder().default(Hasher::new(Algorithm::Plaintext)).build()?;
/// use std::sync::{Arc, Mutex};
/// use std::time::{Duration, SystemTime};
///
/// use assize::authentication::{Clock, Credentials, LoginFailure, LoginPipeline, LoginThrottling};
///
/// let now = Arc::new(Mutex::new(SystemTime::now()));
/// let shared = Arc::clone(&now);
/// let clock = Clock::from_fn(move || *shared.lock().unwrap());
///
/// let throttling = LoginThrottling::new().max_attempts(1).clock(clock);
/// let pipeline = LoginPipeline::new(users, hashers).login_throttling("main", throttling);
/// # let address = Some("192.0.2.1".parse()?);
/// let log_in = |text| pipeline.login(Credentials::password("reader", text).client_ip(address));
/// assert!(log_in("a guess").await.is_err());
/// assert!(matches!(log_in("secret").await, Err(LoginFailure::Throttled(_))));
///
/// // The test moves the clock, and so does not have to wait.
/// *now.lock().unwrap() += Duration::from_secs(61);
/// assert!(log_in("secret").await.is_ok());
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Clock(Arc<dyn Fn() -> SystemTime + Send + Sync>);

impl Clock {
    /// A clock that reads `now`.
    pub fn from_fn(now: impl Fn() -> SystemTime + Send + Sync + 'static) -> Self {
        Self(Arc::new(now))
    }

    /// The time.
    pub fn now(&self) -> SystemTime {
        (self.0)()
    }

    pub(crate) fn seconds(&self) -> i64 {
        unix_seconds(self.now())
    }

    /// The Unix time after `duration`, or the end of year 9999 if that is sooner.
    pub(crate) fn seconds_after(&self, duration: std::time::Duration) -> i64 {
        self.seconds()
            .saturating_add_unsigned(duration.as_secs())
            .min(253_402_300_799)
    }
}

impl Default for Clock {
    fn default() -> Self {
        Self::from_fn(SystemTime::now)
    }
}

impl fmt::Debug for Clock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Clock").field(&self.now()).finish()
    }
}

fn unix_seconds(time: SystemTime) -> i64 {
    time.duration_since(UNIX_EPOCH)
        .map_or(0, |since| since.as_secs().try_into().unwrap_or(i64::MAX))
}
