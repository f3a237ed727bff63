//! Which codes count, how often one may guess, and that each works once.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;

use super::totp::{self, Totp};
use super::{RecoveryCodeStore, RecoveryCodes, TotpAlgorithm, recovery};
use crate::BoxError;
use crate::authentication::signing::digest;
use crate::authentication::{Counter, Hits, LoginFailure};
use crate::http::Visit;
use crate::http::firewall::Factors;
use crate::identity::User;
use crate::name::Quoted;

const LONGEST_CODE: usize = 256;
/// How long a used code is known as used, in seconds, beyond the life of a time-based one. It also
/// covers servers whose clocks differ.
const USED_FOR: i64 = 900;

/// A second factor of your own, such as a code by e-mail.
///
/// Needs feature `two-factor`.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use assize::http::{Firewall, FormLogin, SecondFactor, SecondFactors, TwoFactor};
/// use assize::{BoxError, User};
/// # async fn mail_new_code(_: &dyn User) -> Result<(), BoxError> { Ok(()) }
/// # async fn is_mailed_code(_: &dyn User, code: &str) -> Result<bool, BoxError> {
/// #     Ok(code == "493817")
/// # }
///
/// // `mail_new_code` and `is_mailed_code` are your code.
/// struct CodeByMail;
///
/// #[assize::async_trait]
/// impl SecondFactor for CodeByMail {
///     fn is_set_up(&self, user: &dyn User) -> bool {
///         user.roles().iter().any(|role| role == "ROLE_ADMIN")
///     }
///
///     async fn prepare(&self, user: &dyn User) -> Result<(), BoxError> {
///         mail_new_code(user).await
///     }
///
///     async fn verify(&self, user: &dyn User, code: &str) -> Result<bool, BoxError> {
///         is_mailed_code(user, code).await
///     }
/// }
///
/// let main = Firewall::new("main").form_login(FormLogin::new()).two_factor(TwoFactor::new());
/// let factors = SecondFactors::new().factor(CodeByMail);
/// let mut browser = Browser::new(builder.firewall(main).second_factors(factors).build()?);
///
/// browser.log_in("admin").await;
/// assert_eq!(browser.user().await, "guest");
/// browser.submit("/2fa_check", "two_factor", "_auth_code=493817").await;
/// assert_eq!(browser.user().await, "admin");
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
#[async_trait]
pub trait SecondFactor: Send + Sync + 'static {
    /// Whether this user has it. Every request asks, so read it from the user.
    fn is_set_up(&self, user: &dyn User) -> bool;

    /// Runs after the right password. Send the code here.
    async fn prepare(&self, user: &dyn User) -> Result<(), BoxError> {
        let _ = user;
        Ok(())
    }

    /// Whether `code`, which has no spaces and is not empty, is right. The layer limits guesses and
    /// refuses the same code for the next 15 minutes, so let a code expire sooner.
    async fn verify(&self, user: &dyn User, code: &str) -> Result<bool, BoxError>;
}

/// Which second factors a layer accepts, and how often a user may guess a code.
///
/// Needs feature `two-factor`.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use assize::http::{Firewall, HttpBasic, SecondFactors};
/// # use assize::authentication::{Clock, MemoryProvider};
/// # #[derive(Clone, assize::User)]
/// # struct Account {
/// #     #[user(identifier)] name: String,
/// #     #[user(password)] hash: String,
/// #     #[user(totp_secret)] secret: Option<String>,
/// # }
/// # // The secret, the time and the code are a test vector of RFC 6238.
/// # let secret = Some("GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ".into());
/// # let users = MemoryProvider::new([Account { name: "admin".into(), hash: "secret".into(), secret }])?;
/// # let now = std::time::UNIX_EPOCH + std::time::Duration::from_secs(2_000_000_000);
/// # let builder = builder.provider(users).clock(Clock::from_fn(move || now));
///
/// let layer = builder
///     .firewall(Firewall::new("api").stateless(true).http_basic(HttpBasic::new()))
///     .second_factors(SecondFactors::new().max_attempts(1))
///     .build()?;
///
/// // Here "admin" has a second factor, and sends the right password with a wrong code.
/// let mut browser = Browser::new(layer);
/// browser.set_header("authorization", "Basic YWRtaW46c2VjcmV0"); // admin:secret
/// browser.set_header("x-auth-code", "000000");
/// assert_eq!(browser.get("/").await.status, 401);
/// assert_eq!(browser.get("/").await.status, 429);
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
///
/// By default, the only factor is the time-based code of an authenticator app.
#[derive(Clone)]
#[must_use]
pub struct SecondFactors {
    totp: Totp,
    max_attempts: u32,
    interval: Duration,
    recovery_codes: Option<Arc<dyn RecoveryCodeStore>>,
    own: Vec<Arc<dyn SecondFactor>>,
}

impl SecondFactors {
    /// Codes of six digits that change every 30 seconds, and five wrong guesses in 15 minutes.
    pub fn new() -> Self {
        Self {
            totp: Totp {
                algorithm: TotpAlgorithm::Sha1,
                digits: 6,
                period: 30,
            },
            max_attempts: 5,
            interval: Duration::from_secs(900),
            recovery_codes: None,
            own: Vec::new(),
        }
    }

    /// For secrets that were given out with other settings. A code has 6 to 8 digits.
    pub fn totp(self, algorithm: TotpAlgorithm, digits: u8, period: Duration) -> Self {
        let period = period.as_secs();
        Self {
            totp: Totp {
                algorithm,
                digits,
                period,
            },
            ..self
        }
    }

    /// Also accepts a recovery code, from a user who has another factor.
    pub fn recovery_codes(self, store: impl RecoveryCodeStore) -> Self {
        Self {
            recovery_codes: Some(Arc::new(store)),
            ..self
        }
    }

    /// Adds a factor of your own. A user who has several may give any one.
    pub fn factor(mut self, factor: impl SecondFactor) -> Self {
        self.own.push(Arc::new(factor));
        self
    }

    setters! {
        /// How many wrong codes one user may give in an `interval`, from all addresses together.
        max_attempts: u32,
        /// The window of that limit.
        interval: Duration,
    }

    pub(crate) fn fault(&self) -> Option<&'static str> {
        if !(6..=8).contains(&self.totp.digits) || !(1..=3600).contains(&self.totp.period) {
            Some("a time-based code has 6 to 8 digits, and a period from a second to an hour")
        } else if self.max_attempts == 0 || self.interval.as_secs() == 0 {
            Some("`max_attempts` must be at least 1, and `interval` at least a second")
        } else {
            None
        }
    }

    fn own_of<'a>(&'a self, user: &'a dyn User) -> impl Iterator<Item = &'a Arc<dyn SecondFactor>> {
        self.own.iter().filter(|factor| factor.is_set_up(user))
    }

    /// It leaves out the application's factors beside a secret, so that adding one ends nothing.
    fn stamp_with(user: &dyn User, secret: &str) -> String {
        digest(&[
            "assize factor v1",
            &user.identifier(),
            &totp::tidied(secret),
        ])
    }

    async fn is_right(&self, user: &dyn User, code: &str, now: i64) -> Result<bool, BoxError> {
        match secret_of(user).map(totp::decoded) {
            Some(Some(key)) if self.totp.accepts(key.clone(), code, now) => return Ok(true),
            Some(None) => {
                tracing::error!(target: "assize", user = %Quoted(&user.identifier()), "the user's TOTP secret is not Base32, so no code fits it");
            }
            _ => {}
        }
        for factor in Vec::from_iter(self.own_of(user)) {
            if factor.verify(user, code).await? {
                return Ok(true);
            }
        }
        match &self.recovery_codes {
            Some(store) => store.take(user, &RecoveryCodes::hash(user, code)).await,
            None => Ok(false),
        }
    }

    /// The store counts atomically, so of parallel requests only one is the first.
    async fn use_up(&self, visit: &Visit, user: &dyn User, code: &str) -> Result<(), LoginFailure> {
        let key = digest(&[
            "assize used code v1",
            &user.identifier(),
            &recovery::tidied(code),
        ]);
        let seconds = USED_FOR + 3 * self.totp.period.cast_signed();
        match hit(visit, key, 1, seconds).await?.count {
            1 => Ok(()),
            _ => Err(LoginFailure::InvalidCode),
        }
    }
}

fn secret_of(user: &dyn User) -> Option<&str> {
    user.totp_secret().filter(|secret| !secret.is_empty())
}

fn without_spaces(code: &str) -> Result<String, LoginFailure> {
    let fits = Some(code).filter(|code| code.len() <= LONGEST_CODE);
    let code = fits.map(|code| String::from_iter(code.split_whitespace()));
    code.filter(|code| !code.is_empty())
        .ok_or(LoginFailure::InvalidCode)
}

async fn hit(visit: &Visit, key: String, limit: u32, seconds: i64) -> Result<Hits, LoginFailure> {
    let now = visit.shared().clock.seconds();
    let counter = Counter::new(key, limit, now, now.saturating_add(seconds));
    visit
        .shared()
        .counters
        .hit(&counter)
        .await
        .map_err(LoginFailure::failed)
}

#[async_trait]
impl Factors for SecondFactors {
    fn stamp(&self, user: &dyn User) -> Option<String> {
        let secret = secret_of(user).or_else(|| self.own_of(user).next().map(|_| ""));
        secret.map(|secret| Self::stamp_with(user, secret))
    }

    async fn prepare(&self, user: &dyn User) -> Result<(), LoginFailure> {
        for factor in Vec::from_iter(self.own_of(user)) {
            factor.prepare(user).await.map_err(LoginFailure::failed)?;
        }
        Ok(())
    }

    async fn verify(&self, visit: &Visit, user: &dyn User, code: &str) -> Result<(), LoginFailure> {
        let (code, now) = (without_spaces(code)?, visit.shared().clock.seconds());
        // Counted first, so that parallel guesses cannot all slip under the limit.
        let key = digest(&["assize code guesses v1", &user.identifier()]);
        let seconds = self.interval.as_secs().try_into().unwrap_or(i64::MAX);
        let guesses = hit(visit, key.clone(), self.max_attempts, seconds).await?;
        if guesses.count > self.max_attempts.into() {
            let wait = guesses.ends.saturating_sub(now).max(1).unsigned_abs();
            return Err(LoginFailure::Throttled(Duration::from_secs(wait)));
        }
        // An outage counts as a guess too: the code has been tried against the secret by then.
        if !self
            .is_right(user, &code, now)
            .await
            .map_err(LoginFailure::failed)?
        {
            return Err(LoginFailure::InvalidCode);
        }
        self.use_up(visit, user, &code).await?;
        // Only this one is taken back, or each of the user's logins would give a stranger new guesses.
        if let Err(error) = visit.shared().counters.refund(&key).await {
            tracing::warn!(target: "assize", error = error.to_string(), "a right code was counted as a guess");
        }
        Ok(())
    }

    fn totp_url(&self, secret: &str, issuer: &str, account: &str) -> String {
        self.totp.url(secret, issuer, account)
    }

    async fn confirm(
        &self,
        visit: &Visit,
        user: &dyn User,
        secret: &str,
        code: &str,
    ) -> Result<String, LoginFailure> {
        let (code, now) = (without_spaces(code)?, visit.shared().clock.seconds());
        if !totp::decoded(secret).is_some_and(|key| self.totp.accepts(key, &code, now)) {
            return Err(LoginFailure::InvalidCode);
        }
        self.use_up(visit, user, &code).await?;
        Ok(Self::stamp_with(user, secret))
    }
}

impl Default for SecondFactors {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for SecondFactors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SecondFactors")
            .field("totp", &self.totp)
            .finish_non_exhaustive()
    }
}
