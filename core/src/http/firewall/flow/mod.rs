//! The life of a login. A [`Claim`] goes through `prove`, `factor` and `commit`, and later requests
//! go through `restore`.

mod commit;
mod cookies;
mod credentials;
mod cutoff;
mod end;
mod factor;
#[cfg(feature = "two-factor")]
mod factor_forms;
mod families;
mod identities;
mod level;
mod list;
#[cfg(feature = "passkeys")]
mod passkeys;
mod prove;
mod read_ahead;
mod reauthentication;
mod recheck;
#[cfg(feature = "oidc")]
mod refresh;
mod restore;
mod setup;
mod trust;
mod user_logins;

#[cfg(feature = "two-factor")]
pub(in crate::http) use self::factor_forms::Given;
pub(in crate::http) use self::families::FamilyOfToken;
#[cfg(feature = "oidc")]
pub(in crate::http) use self::families::is_claimed;
pub use self::identities::NewIdentity;
#[cfg(feature = "oidc")]
pub(in crate::http) use self::identities::ProvenIdentity;
use self::level::FactorState;
pub(in crate::http) use self::prove::Claim;
use self::prove::Proof;
pub(in crate::http) use self::reauthentication::Remedy;
#[cfg(feature = "oidc")]
pub(in crate::http) use self::refresh::Refreshed;
use self::restore::Standing;
pub(super) use self::setup::must_set_up;
pub(super) use self::user_logins::UserLogins;
pub use self::user_logins::UserSession;
use super::visit::Origin;
use super::{Authenticator, BuiltFirewall, Shared, Visit};
use crate::authentication::LoginFailure;
use crate::authorization::Security;
use crate::http::session::{SessionHandle, Storage, StoredLogin};
use crate::identity::{Token, User};

/// The name of the passkey login, and the stamp of a second factor that a passkey has given.
pub(in crate::http) const PASSKEY: &str = "passkey";

/// One request under one firewall.
#[derive(Clone, Copy)]
pub(in crate::http) struct Flow<'a> {
    visit: &'a Visit,
    shared: &'a Shared,
    firewall: &'a BuiltFirewall,
}

/// Who asks for a login.
#[derive(Clone, Copy)]
pub(in crate::http) enum Source<'a> {
    Authenticator(&'a dyn Authenticator),
    /// [`Visit::login`].
    Application,
}

/// The result of a login that was not refused.
pub(in crate::http) enum Outcome {
    LoggedIn(Security),
    /// The session holds the login, and a page takes the factor or sets one up.
    Pending,
    /// The firewall has no form for the factor, so it must come in the same request as the
    /// credentials.
    NeedsFactor,
}

impl<'a> Flow<'a> {
    pub(super) fn new(visit: &'a Visit, firewall: &'a BuiltFirewall) -> Self {
        Self {
            visit,
            shared: visit.shared(),
            firewall,
        }
    }

    /// Runs the steps of a login. Only remember-me logins take another path.
    pub(in crate::http) async fn log_in(
        self,
        source: Source<'_>,
        claim: Claim,
    ) -> Result<Outcome, LoginFailure> {
        let mut proof = self.prove(source, claim).await?;
        if !self.pass_factor(source, &mut proof).await? {
            return self.ask_for_factor(source, proof).await;
        }
        let security = self.commit(proof).await?;
        Ok(match self.visit.origin() {
            Origin::MustSetUpFactor => Outcome::Pending,
            _ => Outcome::LoggedIn(security),
        })
    }

    #[cfg(not(feature = "passkeys"))]
    async fn has_a_passkey_for(self, _: &StoredLogin, _: &dyn User) -> Result<bool, LoginFailure> {
        Ok(false)
    }

    pub(in crate::http) fn now(self) -> i64 {
        self.shared.clock.seconds()
    }

    fn session(self) -> Result<&'a SessionHandle, LoginFailure> {
        self.visit.session()
    }

    fn storage(self) -> &'a Storage {
        self.visit.storage()
    }

    fn logins_of<'u>(self, identifier: &'u str) -> UserLogins<'u>
    where
        'a: 'u,
    {
        UserLogins {
            shared: self.shared,
            firewall: self.firewall,
            storage: self.storage(),
            identifier,
        }
    }

    fn factor_state(self, login: &StoredLogin, user: &dyn User) -> FactorState {
        self.factor_state_with(login, user, &Token::anonymous)
    }

    /// Also counts the roles that a provider has added to `token`, as an access token has them.
    fn factor_state_with(
        self,
        login: &StoredLogin,
        user: &dyn User,
        token: &dyn Fn() -> Token,
    ) -> FactorState {
        let facts = || self.with_claims(token(), login);
        self.shared
            .factor_state_with(self.firewall, &login.factor_proof(), user, &facts)
    }

    /// The session's login, whether or not it is still valid.
    pub(in crate::http) async fn stored_login(self) -> Result<Option<StoredLogin>, LoginFailure> {
        match self.visit.session_if_any() {
            Some(session) => session.get(&self.firewall.keys.login).await,
            None => Ok(None),
        }
    }

    /// The session's login, if it is that of the token's real user.
    async fn login_of(self, token: &Token) -> Result<Option<StoredLogin>, LoginFailure> {
        let user = token.impersonator().or(token.any_user());
        let Some(user) = user.filter(|_| !self.visit.has_brought_scopes()) else {
            return Ok(None);
        };
        let login = self.stored_login().await?;
        let login = login.filter(|login| login.identifier == user.identifier());
        match (login, self.visit.origin()) {
            // The token came from this request's credentials, so the session's login has not been
            // validated.
            (Some(login), Origin::Login { is_kept: false, .. }) => {
                Ok(matches!(self.resume(&login).await?, Standing::Good(_)).then_some(login))
            }
            (login, _) => Ok(login),
        }
    }
}
