//! Limits wrong passwords.

use std::collections::HashMap;
use std::fmt;
use std::net::{IpAddr, Ipv6Addr};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::Duration;

use tokio::sync::{Mutex as Turn, OwnedMutexGuard};

use super::signing::digest;
use super::{Clock, Counter, CounterStore, LoginAttempt, LoginFailure, MemoryCounters};
use crate::BoxError;

/// How many times `max_attempts` one address gets over all names.
const ADDRESS_FACTOR: u32 = 5;

/// Limits how often a client may try a wrong password.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # use assize::authentication::{MemoryProvider, MemoryUser};
/// # let users = MemoryProvider::new([MemoryUser::new("reader").with_password_hash("secret")])?;
/// # use assize::password::{Algorithm, Hasher, Hashers};
/// # let hashers = Hashers::builder().default(Hasher::new(Algorithm::Plaintext)).build()?;
/// use assize::authentication::{Credentials, LoginFailure, LoginPipeline, LoginThrottling};
///
/// let throttling = LoginThrottling::new().max_attempts(1);
/// let pipeline = LoginPipeline::new(users, hashers).login_throttling("main", throttling);
///
/// let address = Some("192.0.2.1".parse()?);
/// let guess = || pipeline.login(Credentials::password("reader", "a guess").client_ip(address));
/// assert!(matches!(guess().await, Err(LoginFailure::BadCredentials)));
/// assert!(matches!(guess().await, Err(LoginFailure::Throttled(_))));
/// # Ok(()) }
/// ```
///
/// By default, one address may fail 5 times a minute for one name, and five times as often for all
/// names together. All addresses in one IPv6 /64 network count as one address.
///
/// Guesses that are spread over many addresses are not limited. A limit on the name alone would let
/// anyone lock anyone else out.
///
/// # In a web application
///
/// Pass it to `Firewall::login_throttling`. Each firewall counts on its own. A throttled form login
/// shows a message on the login page. Other logins get a 429 with a `Retry-After` header.
///
/// Throttling needs the client's address. Behind a proxy, set the layer's `trusted_proxies`, or all
/// clients will count as the proxy.
#[derive(Clone)]
#[must_use]
pub struct LoginThrottling {
    pub(crate) max_attempts: u32,
    pub(crate) interval: Duration,
    pub(crate) store: Option<Arc<dyn CounterStore>>,
    pub(crate) clock: Option<Clock>,
}

impl LoginThrottling {
    /// Five attempts a minute, counted in this process.
    pub fn new() -> Self {
        Self {
            max_attempts: 5,
            interval: Duration::from_secs(60),
            store: None,
            clock: None,
        }
    }

    /// The failures allowed in one interval.
    pub fn max_attempts(self, max_attempts: u32) -> Self {
        Self {
            max_attempts,
            ..self
        }
    }

    /// How long failures count, from the first. At least a second.
    pub fn interval(self, interval: Duration) -> Self {
        Self {
            interval: interval.max(Duration::from_secs(1)),
            ..self
        }
    }

    /// Counts in a store that several processes can share.
    pub fn store(self, store: impl CounterStore) -> Self {
        Self {
            store: Some(Arc::new(store)),
            ..self
        }
    }

    /// The clock, for tests.
    pub fn clock(self, clock: Clock) -> Self {
        Self {
            clock: Some(clock),
            ..self
        }
    }
}

impl Default for LoginThrottling {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for LoginThrottling {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LoginThrottling")
            .field("max_attempts", &self.max_attempts)
            .field("interval", &self.interval)
            .finish_non_exhaustive()
    }
}

pub(super) struct Throttle {
    scope: String,
    max_attempts: u32,
    interval: Duration,
    store: Arc<dyn CounterStore>,
    clock: Clock,
    turns: Mutex<HashMap<String, Weak<Turn<()>>>>,
}

/// An attempt that stays counted as a failure, unless `succeed` or `refund` is called.
pub(super) struct Ticket<'a> {
    store: &'a dyn CounterStore,
    by_name: String,
    by_address: String,
    _turn: OwnedMutexGuard<()>,
}

impl Throttle {
    pub(super) fn new(scope: &str, options: LoginThrottling) -> Self {
        Self {
            scope: scope.to_owned(),
            max_attempts: options.max_attempts,
            interval: options.interval,
            store: options
                .store
                .unwrap_or_else(|| Arc::new(MemoryCounters::default())),
            clock: options.clock.unwrap_or_default(),
            turns: Mutex::default(),
        }
    }

    /// Counts the attempt before it is judged, so that parallel ones cannot exceed the limit.
    pub(super) async fn begin(&self, attempt: &LoginAttempt) -> Result<Ticket<'_>, LoginFailure> {
        let network = network(attempt.address.or(attempt.peer).ok_or_else(|| {
            LoginFailure::miswired(
                "login throttling needs the client's address; serve the application with \
                 `into_make_service_with_connect_info::<SocketAddr>()`, or call `Credentials::client_ip`",
            )
        })?).to_string();
        let by_name = digest(&[
            "assize throttle v1",
            &self.scope,
            &network,
            &attempt.name.trim().to_lowercase(),
        ]);
        let by_address = digest(&["assize throttle v1", &self.scope, &network]);
        let turn = self.turn(&by_name).lock_owned().await;

        let (now, ends) = (
            self.clock.seconds(),
            self.clock.seconds_after(self.interval),
        );
        let address = Counter::new(
            &by_address,
            self.max_attempts.saturating_mul(ADDRESS_FACTOR),
            now,
            ends,
        );
        let name = Counter::new(&by_name, self.max_attempts, now, ends);
        let hits = self.store.__hit_in_turn(&address, &name).await;
        let ticket = Ticket {
            store: &*self.store,
            by_name,
            by_address,
            _turn: turn,
        };
        let over_the_limit = match hits.map_err(LoginFailure::failed)? {
            (_, Some(hits)) if hits.count <= name.limit.into() => return Ok(ticket),
            (_, Some(hits)) => {
                ticket.refund().await;
                hits
            }
            (hits, None) => {
                log_failure(self.store.refund(&ticket.by_address).await);
                hits
            }
        };
        let wait = over_the_limit.ends.abs_diff(now).max(1);
        Err(LoginFailure::Throttled(Duration::from_secs(wait)))
    }

    /// The lock that serializes one client's attempts for one name. Each attempt is counted in
    /// advance, so parallel right passwords would otherwise exceed the limit.
    fn turn(&self, key: &str) -> Arc<Turn<()>> {
        let mut turns = self.turns.lock().unwrap_or_else(PoisonError::into_inner);
        turns.get(key).and_then(Weak::upgrade).unwrap_or_else(|| {
            if turns.len() == turns.capacity() {
                turns.retain(|_, turn| turn.strong_count() > 0);
            }
            let turn = Arc::default();
            turns.insert(key.to_owned(), Arc::downgrade(&turn));
            turn
        })
    }
}

impl Ticket<'_> {
    pub(super) async fn succeed(self) {
        log_failure(
            self.store
                .__reset_and_refund(&self.by_name, &self.by_address)
                .await,
        );
    }

    /// Takes the attempt back, because its password was not checked.
    pub(super) async fn refund(self) {
        log_failure(self.store.refund(&self.by_name).await);
        log_failure(self.store.refund(&self.by_address).await);
    }
}

/// The address to count a client by. For IPv6 it is the /64 network, since one subscriber has all
/// of it.
pub(crate) fn network(address: IpAddr) -> IpAddr {
    match address {
        IpAddr::V4(_) => address,
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
    }
}

/// A hit that stays counted only makes the throttle stricter.
fn log_failure(result: Result<(), BoxError>) {
    if let Err(error) = result {
        tracing::warn!(target: "assize", error = error.to_string(), "a login attempt stays counted");
    }
}
