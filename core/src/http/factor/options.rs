//! The options of second factors.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::limits::Limits;
use super::own::OwnFactor;
use super::recovery::Recovery;
use super::totp::Totp;
use super::{Factor, Factors, RecoveryCodeStore, Requirement, SecondFactor, TotpAlgorithm, Users};
use crate::http::response::check_own_path;
use crate::identity::User;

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
    let_users_choose: bool,
    requirements: Vec<Requirement>,
    trust_lifetime: Option<Duration>,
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
            let_users_choose: false,
            requirements: Vec::new(),
            trust_lifetime: None,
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

    /// Users for whom `is_required` holds must have a second factor. Until they do, they are logged in
    /// only at `setup_path` and below it, and every refusal leads there.
    ///
    /// A login that cannot show a page, such as HTTP Basic, is refused. An exempt login is not affected.
    ///
    /// The function sees neither the role hierarchy nor the roles that a provider gives. For a role,
    /// call [`required_for_role`](Self::required_for_role) instead.
    pub fn required_for(
        mut self,
        is_required: impl Fn(&dyn User) -> bool + Send + Sync + 'static,
        setup_path: impl Into<String>,
    ) -> Self {
        self.requirements.push(Requirement {
            users: Users::Passing(Arc::new(is_required)),
            setup_path: setup_path.into(),
        });
        self
    }

    /// Like [`required_for`](Self::required_for), for the users who have `role`. They may have it
    /// through the hierarchy, or from an identity provider. Each call of either method adds users.
    pub fn required_for_role(
        mut self,
        role: impl Into<String>,
        setup_path: impl Into<String>,
    ) -> Self {
        self.requirements.push(Requirement {
            users: Users::WithRole(role.into()),
            setup_path: setup_path.into(),
        });
        self
    }

    /// Lets a user tick the box `_trusted` beside their code. That browser is then not asked for a
    /// code for `lifetime`, except when the user must re-authenticate.
    ///
    /// The trust ends when the password or the factor changes, and when you call
    /// [`Visit::forget_trusted_browsers`](crate::http::Visit::forget_trusted_browsers). It also
    /// ends when the browser's session is ended from elsewhere, and when a passkey or linked identity
    /// that it has logged in with is removed. It outlasts a timeout and a logout, also one at a provider
    /// or by `max_sessions`. A user has at most 20 trusted browsers.
    pub fn trust_browsers_for(mut self, lifetime: Duration) -> Self {
        self.trust_lifetime = Some(lifetime);
        self
    }

    setters! {
        /// With `true`, a user who has several factors is sent nothing until they choose one. See
        /// [`Visit::pending_factors`](crate::http::Visit::pending_factors).
        let_users_choose: bool,
        /// How many wrong codes one user may give in an `interval`, from all addresses together.
        /// Three times as many are allowed in 96 intervals, and ten times as many in 672. The same limits
        /// hold for codes that are sent and not used.
        max_attempts: u32,
        /// The length of the window that `max_attempts` applies to.
        interval: Duration,
    }

    pub(crate) fn fault(&self) -> Option<&'static str> {
        let paths = || self.requirements.iter().map(|it| &*it.setup_path);
        let is_no_role = |it: &Requirement| matches!(&it.users, Users::WithRole(role) if !role.starts_with("ROLE_"));
        if !(6..=8).contains(&self.totp.digits) || !(1..=3600).contains(&self.totp.period) {
            Some("a time-based code has 6 to 8 digits, and a period from a second to an hour")
        } else if self.max_attempts == 0 || self.interval.as_secs() == 0 {
            Some("`max_attempts` must be at least 1, and `interval` at least a second")
        } else if paths().any(|path| path == "/" || check_own_path("", path).is_err()) {
            Some("the `setup_path` must be a plain path below `/`")
        } else if paths().min() != paths().max() {
            Some(
                "every call of `required_for` and `required_for_role` must give the same `setup_path`",
            )
        } else if self.requirements.iter().any(is_no_role) {
            Some("the role of `required_for_role` must start with `ROLE_`")
        } else if self
            .trust_lifetime
            .is_some_and(|lifetime| lifetime.as_secs() == 0)
        {
            Some("a browser must be trusted for at least a second")
        } else {
            None
        }
    }

    pub(crate) fn build(self) -> Factors {
        let mut kinds = vec![Arc::new(self.totp) as Arc<dyn Factor>];
        kinds.extend(
            self.own
                .into_iter()
                .map(|own| Arc::new(OwnFactor(own)) as _),
        );
        kinds.extend(
            self.recovery_codes
                .map(|store| Arc::new(Recovery(store)) as _),
        );
        Factors {
            kinds,
            limits: Limits {
                max_attempts: self.max_attempts,
                interval: self.interval.as_secs().try_into().unwrap_or(i64::MAX),
            },
            totp: self.totp,
            lets_users_choose: self.let_users_choose,
            requirements: self.requirements,
            trust_lifetime: self.trust_lifetime,
        }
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
