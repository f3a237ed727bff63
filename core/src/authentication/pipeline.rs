//! The steps that every login goes through.

use std::error::Error;
use std::fmt;
use std::sync::Arc;

use super::credentials::Proof;
use super::throttle::Throttle;
use super::{
    AnyProvider, Credentials, LoginAttempt, LoginFailure, LoginListener, LoginThrottling,
    PasswordCheck, PasswordUpgrade, UserChecker, UserProvider,
};
use crate::identity::{Level, Token, User};
use crate::name::Quoted;
use crate::password::{Hashers, LONGEST_PASSWORD};

/// The longest name, in bytes.
pub(crate) const LONGEST_NAME: usize = 4096;

/// The steps of every login. It turns [`Credentials`] into a [`Token`] or a [`LoginFailure`].
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # use assize::authentication::{MemoryProvider, MemoryUser};
/// # let users = MemoryProvider::new([MemoryUser::new("reader").with_password_hash("secret")])?;
/// # use assize::password::{Algorithm, Hasher, Hashers};
/// # let hashers = Hashers::builder().default(Hasher::new(Algorithm::Plaintext)).build()?;
/// use assize::authentication::{Credentials, LoginFailure, LoginPipeline};
///
/// let pipeline = LoginPipeline::new(users, hashers);
/// assert!(pipeline.login(Credentials::password("reader", "secret")).await.is_ok());
///
/// // An unknown name fails in the same way as a wrong password.
/// for name in ["reader", "nobody"] {
///     let outcome = pipeline.login(Credentials::password(name, "a guess")).await;
///     assert!(matches!(outcome, Err(LoginFailure::BadCredentials)));
/// }
/// # Ok(()) }
/// ```
///
/// # The steps
///
/// 1. A name or password that is empty, or longer than 4,096 bytes, is refused at once.
/// 2. The [`UserProvider`] finds the user.
/// 3. [`User::is_enabled`] is checked, and each [`UserChecker::check_pre_auth`] runs.
/// 4. The password is checked against the stored hash, or by a [`PasswordCheck`] such as an LDAP
///    bind.
/// 5. Each [`UserChecker::check_post_auth`] runs.
/// 6. If the password matched an outdated hash, the provider is offered a new hash.
/// 7. Each [`LoginListener`] is told of the outcome, even if an earlier step failed.
///
/// Credentials that are proven already, such as a verified API key, skip steps 4 and 6. The
/// pipeline wipes its copies of a password from memory.
///
/// # What a failure gives away
///
/// In a password login, an unknown user, a wrong password and a refusal in step 3 all cost one
/// hash, and all give [`BadCredentials`](LoginFailure::BadCredentials). So a stranger cannot tell
/// which accounts exist. [`hide_user_not_found(false)`](Self::hide_user_not_found) shows the real
/// reason, and listeners always get it.
///
/// To tell users who know their password that their account is locked, refuse them in
/// `check_post_auth`.
#[derive(Clone)]
#[must_use]
pub struct LoginPipeline {
    pub(crate) provider: AnyProvider,
    hashers: Hashers,
    pub(crate) checkers: Vec<Arc<dyn UserChecker>>,
    throttle: Option<Arc<Throttle>>,
    pub(crate) listeners: Vec<Arc<dyn LoginListener>>,
    hide_user_not_found: bool,
    pub(crate) shows_account_status: bool,
}

/// A failure, and whether showing it would tell a stranger something about an account.
struct Refusal {
    failure: LoginFailure,
    reveals_account: bool,
    is_about_a_user: bool,
}

impl From<LoginFailure> for Refusal {
    fn from(failure: LoginFailure) -> Self {
        Self {
            failure,
            reveals_account: false,
            is_about_a_user: false,
        }
    }
}

fn revealing(failure: LoginFailure) -> Refusal {
    Refusal {
        reveals_account: !failure.is_outage(),
        is_about_a_user: !matches!(failure, LoginFailure::UnknownUser),
        failure,
    }
}

impl LoginPipeline {
    /// A pipeline without checkers or listeners.
    pub fn new(provider: impl UserProvider, hashers: Hashers) -> Self {
        Self {
            provider: AnyProvider::new(provider),
            hashers,
            checkers: Vec::new(),
            listeners: Vec::new(),
            throttle: None,
            hide_user_not_found: true,
            shows_account_status: false,
        }
    }

    /// Adds a checker. They run in order, and the first refusal stands.
    pub fn user_checker(mut self, checker: impl UserChecker) -> Self {
        self.checkers.push(Arc::new(checker));
        self
    }

    /// Adds a listener.
    pub fn listener(mut self, listener: impl LoginListener) -> Self {
        self.listeners.push(Arc::new(listener));
        self
    }

    /// Limits wrong passwords. `scope` keeps these counters apart from those of other pipelines in
    /// the same store. Password credentials must then carry a [`Credentials::client_ip`].
    pub fn login_throttling(mut self, scope: &str, throttling: LoginThrottling) -> Self {
        self.throttle = Some(Arc::new(Throttle::new(scope, throttling)));
        self
    }

    /// Whether an unknown user, and an account refused before its password counts, are reported as
    /// [`BadCredentials`](LoginFailure::BadCredentials). On by default.
    pub fn hide_user_not_found(mut self, hide: bool) -> Self {
        self.hide_user_not_found = hide;
        self
    }

    /// Logs in. The token is fully authenticated.
    pub async fn login(&self, credentials: Credentials) -> Result<Token, LoginFailure> {
        self.login_at(Level::Full, credentials).await
    }

    pub(crate) async fn login_at(
        &self,
        level: Level,
        credentials: Credentials,
    ) -> Result<Token, LoginFailure> {
        let (attempt, token) = self.check(level, credentials).await?;
        self.announce(&attempt, &token).await;
        Ok(token)
    }

    /// Reports a completed login to the log and the listeners.
    pub(crate) async fn announce(&self, attempt: &LoginAttempt, token: &Token) {
        let user = token.any_user().map(User::identifier).unwrap_or_default();
        let (method, address) = (attempt.method, attempt.address);
        tracing::info!(target: "assize", user = %Quoted(&user), method, ?address, "login");
        for listener in &self.listeners {
            listener.on_success(attempt, token).await;
        }
    }

    /// Checks the credentials. It reports a failure to the log and the listeners, and leaves a
    /// success for the caller to `announce`.
    pub(crate) async fn check(
        &self,
        level: Level,
        credentials: Credentials,
    ) -> Result<(LoginAttempt, Token), LoginFailure> {
        let Credentials {
            mut attempt,
            proof,
            password_check,
            facts,
            condition,
            ..
        } = credentials;
        let outcome = if attempt.name.len() > LONGEST_NAME {
            attempt.name = String::new();
            Err(LoginFailure::TooLong.into())
        } else {
            self.admit(&attempt, proof, password_check.as_deref()).await
        };

        let outcome = outcome.and_then(|user| match condition.is_none_or(|holds| holds(&*user)) {
            true => Ok(user),
            false => Err(revealing(LoginFailure::CredentialsExpired)),
        });

        let (name, method, address) = (Quoted(&attempt.name), attempt.method, attempt.address);
        match outcome {
            Ok(user) => {
                let token = facts
                    .into_iter()
                    .fold(Token::new(Some(user), level), |token, add| add(token));
                Ok((attempt, token))
            }
            Err(Refusal {
                failure,
                reveals_account,
                is_about_a_user,
            }) => {
                // A name that is nobody's is left out: it may be a password in the wrong field.
                let name = is_about_a_user.then(|| tracing::field::display(name));
                match failure.source().map(ToString::to_string) {
                    Some(error) => {
                        tracing::error!(target: "assize", error, method, "login could not be checked")
                    }
                    None => {
                        tracing::info!(target: "assize", name, reason = failure.to_string(), method, ?address, "login refused")
                    }
                }
                for listener in &self.listeners {
                    listener.on_failure(&attempt, &failure).await;
                }
                let is_shown = self.shows_account_status && is_about_a_user;
                Err(
                    if reveals_account && self.hide_user_not_found && !is_shown {
                        LoginFailure::BadCredentials
                    } else {
                        failure
                    },
                )
            }
        }
    }

    async fn admit(
        &self,
        attempt: &LoginAttempt,
        proof: Proof,
        check: Option<&dyn PasswordCheck>,
    ) -> Result<Arc<dyn User>, Refusal> {
        let found = match proof {
            Proof::Password(password) => {
                return self.admit_by_password(attempt, &password, check).await;
            }
            Proof::User(user) => Ok(Some(user)),
            Proof::Name => self.provider.load(&attempt.name).await,
            Proof::Identifier => self.provider.refresh(&attempt.name).await,
            #[cfg(feature = "oidc")]
            Proof::Claims(user, kind) => self.find_claimed(user, kind).await,
        };
        let user = found
            .map_err(LoginFailure::failed)?
            .ok_or(revealing(LoginFailure::UnknownUser))?;
        self.check_standing(&*user).await?;
        Ok(user)
    }

    #[cfg(feature = "oidc")]
    async fn find_claimed(
        &self,
        claimed: Arc<dyn User>,
        kind: super::ClaimKind,
    ) -> Result<Option<Arc<dyn User>>, crate::BoxError> {
        let name = claimed.identifier();
        let stored = match kind {
            super::ClaimKind::Identifier => self.provider.refresh(&name).await?,
            _ => self.provider.load(&name).await?,
        };
        if let Some(user) = stored {
            // The identity provider's `Admin` and `admin` are two people, even if the database
            // compares names without case.
            let found = user.identifier();
            let is_lookalike = found != name && found.to_lowercase() == name.to_lowercase();
            return Ok((kind != super::ClaimKind::Subject || !is_lookalike).then_some(user));
        }
        // A user who is made from claims must not have a stored user's identifier, or they would
        // get that user's rights.
        let is_free =
            self.provider.takes_claimed_users() && self.provider.refresh(&name).await?.is_none();
        Ok(is_free.then_some(claimed))
    }

    async fn admit_by_password(
        &self,
        attempt: &LoginAttempt,
        password: &str,
        check: Option<&dyn PasswordCheck>,
    ) -> Result<Arc<dyn User>, Refusal> {
        if password.len() > LONGEST_PASSWORD {
            return Err(LoginFailure::TooLong.into());
        }
        if password.is_empty() || attempt.name.is_empty() {
            return Err(LoginFailure::BadCredentials.into());
        }
        let Some(throttle) = &self.throttle else {
            return self.try_password(attempt, password, check).await;
        };
        let ticket = throttle.begin(attempt).await?;
        let outcome = self.try_password(attempt, password, check).await;
        match &outcome {
            Ok(_) => ticket.succeed().await,
            Err(refusal) if refusal.failure.is_outage() => ticket.refund().await,
            Err(_) => {}
        }
        outcome
    }

    async fn try_password(
        &self,
        attempt: &LoginAttempt,
        password: &str,
        check: Option<&dyn PasswordCheck>,
    ) -> Result<Arc<dyn User>, Refusal> {
        let user = self
            .provider
            .load(&attempt.name)
            .await
            .map_err(LoginFailure::failed)?;
        let standing = match &user {
            Some(user) => self.check_pre_auth(&**user).await,
            None => Ok(()),
        };
        // Check the password even if the user is unknown or refused, so that every refusal takes as
        // long.
        let is_right = self
            .judge(&attempt.name, user.as_deref(), password, check)
            .await?;

        let user = user.ok_or(revealing(LoginFailure::UnknownUser))?;
        standing.map_err(revealing)?;
        if !is_right {
            return Err(revealing(LoginFailure::BadCredentials));
        }
        self.check_post_auth(&*user).await?;
        if check.is_none() && self.hashers.needs_rehash(&*user) {
            return Ok(self.upgrade(user, password).await?);
        }
        Ok(user)
    }

    async fn judge(
        &self,
        name: &str,
        user: Option<&dyn User>,
        password: &str,
        check: Option<&dyn PasswordCheck>,
    ) -> Result<bool, LoginFailure> {
        Ok(match (check, user) {
            (Some(check), _) => {
                let identifier = user.map_or_else(|| name.to_owned(), User::identifier);
                check
                    .check(&identifier, user, password)
                    .await
                    .map_err(LoginFailure::failed)?
            }
            (None, Some(user)) => self.hashers.verify(user, password).await?,
            (None, None) => {
                self.hashers
                    .pretend_to_verify(self.provider.usual_user_type(), password)
                    .await?
            }
        })
    }

    /// Returns the user as now stored, since a session is tied to the hash that it began with.
    async fn upgrade(
        &self,
        user: Arc<dyn User>,
        password: &str,
    ) -> Result<Arc<dyn User>, LoginFailure> {
        let identifier = user.identifier();
        let upgrade = PasswordUpgrade::new(&*user, password, &self.hashers);
        if let Err(error) = self.provider.upgrade_password(&upgrade).await {
            tracing::warn!(target: "assize", user = %Quoted(&identifier), error = error.to_string(), "the password hash was not upgraded");
        }
        let Some(new_hash) = upgrade.into_new_hash() else {
            return Ok(user);
        };
        let stored = self
            .provider
            .refresh(&identifier)
            .await
            .map_err(LoginFailure::failed)?
            .ok_or(LoginFailure::BadCredentials)?;
        // A third hash is either a parallel login's upgrade or a changed password.
        let is_known = [user.password_hash(), Some(&new_hash)].contains(&stored.password_hash());
        if !is_known && !self.hashers.verify(&*stored, password).await? {
            return Err(LoginFailure::BadCredentials);
        }
        self.check_pre_auth(&*stored).await?;
        Ok(stored)
    }

    /// Runs both stages of the user checkers, for a user who is already proven.
    async fn check_standing(&self, user: &dyn User) -> Result<(), LoginFailure> {
        self.check_pre_auth(user).await?;
        self.check_post_auth(user).await
    }

    /// `None` if a checker refuses the user. Only an outage is an error.
    #[cfg(feature = "http")]
    pub(crate) async fn if_in_good_standing(
        &self,
        user: Arc<dyn User>,
    ) -> Result<Option<Arc<dyn User>>, LoginFailure> {
        match self.check_standing(&*user).await {
            Err(outage) if outage.is_outage() => Err(outage),
            standing => Ok(standing.is_ok().then_some(user)),
        }
    }

    async fn check_pre_auth(&self, user: &dyn User) -> Result<(), LoginFailure> {
        if !user.is_enabled() {
            return Err(LoginFailure::Disabled);
        }
        for checker in &self.checkers {
            checker.check_pre_auth(user).await?;
        }
        Ok(())
    }

    async fn check_post_auth(&self, user: &dyn User) -> Result<(), LoginFailure> {
        for checker in &self.checkers {
            checker.check_post_auth(user).await?;
        }
        Ok(())
    }
}

impl fmt::Debug for LoginPipeline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LoginPipeline")
            .field("hide_user_not_found", &self.hide_user_not_found)
            .finish_non_exhaustive()
    }
}
