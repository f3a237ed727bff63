//! A login's level and assurance, from comparing its proofs with the user's current credentials.

use super::PASSKEY;
use crate::authentication::signing::is_same;
use crate::http::factor::Users;
use crate::http::firewall::{BuiltFirewall, Shared};
use crate::http::session::{FactorProof, StoredLogin};
use crate::identity::{Assurance, Level, Recency, Token, User};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum FactorState {
    /// The user has no second factor.
    NotSetUp,
    /// The user has no second factor, and is required to have one.
    MustSetUp,
    Passed,
    Exempt,
    /// The user has a factor that the login has not passed, perhaps one that was set up since.
    Owed,
}

impl Shared {
    /// `None` if the password or the factor has changed, so that the login no longer counts.
    pub(super) fn level(
        &self,
        firewall: &BuiltFirewall,
        login: &StoredLogin,
        user: &dyn User,
    ) -> Option<(Level, Assurance)> {
        let factor = self.factor_state(firewall, &login.factor_proof(), user);
        if factor == FactorState::Owed || !login.has_the_fingerprint_of(user) {
            return None;
        }
        let assurance = Assurance {
            recency: self.recency(login.proven),
            has_second_factor: factor == FactorState::Passed
                || factor == FactorState::MustSetUp && login.factor.as_deref() == Some(PASSKEY),
            is_pending: false,
        };
        Some((
            if login.full {
                Level::Full
            } else {
                Level::Remembered
            },
            assurance,
        ))
    }

    /// Whether the user must have a second factor. `facts` gives a token with the roles that a
    /// provider has added, and is called only if they matter.
    pub(super) fn requires_a_factor(&self, user: &dyn User, facts: &dyn Fn() -> Token) -> bool {
        let mut required = self.factors.iter().flat_map(|it| &it.requirements);
        required.any(|requirement| match &requirement.users {
            Users::Passing(test) => test(user),
            Users::WithRole(role) => {
                let given = [&*user.roles(), facts().added_roles()].concat();
                let hierarchy = self.guest.authorizer().role_hierarchy();
                hierarchy.reachable(given).contains(role)
            }
        })
    }

    /// For a proof that comes with no roles from a provider.
    pub(super) fn factor_state(
        &self,
        firewall: &BuiltFirewall,
        proof: &FactorProof,
        user: &dyn User,
    ) -> FactorState {
        self.factor_state_with(firewall, proof, user, &Token::anonymous)
    }

    pub(super) fn factor_state_with(
        &self,
        firewall: &BuiltFirewall,
        proof: &FactorProof,
        user: &dyn User,
        facts: &dyn Fn() -> Token,
    ) -> FactorState {
        let stamps = Vec::from_iter(self.factors.iter().flat_map(|factors| factors.stamps(user)));
        // A login that version 1.1 stored does not say whether it was exempt. Treat it as exempt if any
        // login method that shares its session is.
        let may_be_exempt = || {
            self.sharing_logins_with(firewall).any(|firewall| {
                let mut logins = firewall.parts.authenticators.iter();
                logins.any(|login| login.starts_session() && firewall.exempts(&**login))
            })
        };
        let is_exempt = || {
            proof
                .exempt
                .unwrap_or_else(|| proof.stamps.is_empty() && may_be_exempt())
        };
        let has_passed = |today: &str| proof.stamps.iter().any(|passed| is_same(passed, today));
        // A passkey does not satisfy `required_for`, since the user's password alone would still
        // log in.
        if stamps.is_empty() && self.requires_a_factor(user, facts) && !is_exempt() {
            FactorState::MustSetUp
        } else if has_passed(PASSKEY) || stamps.iter().any(|today| has_passed(today)) {
            FactorState::Passed
        } else if stamps.is_empty() {
            FactorState::NotSetUp
        } else if is_exempt() {
            FactorState::Exempt
        } else {
            FactorState::Owed
        }
    }

    pub(super) fn recency(&self, proven: Option<i64>) -> Recency {
        let Some(proven) = proven else {
            return Recency::Old;
        };
        match self
            .clock
            .seconds()
            .saturating_sub(proven)
            .max(0)
            .unsigned_abs()
        {
            age if age < self.very_recent_lifetime.as_secs() => Recency::VeryRecent,
            age if age < self.recent_lifetime.as_secs() => Recency::Recent,
            _ => Recency::Old,
        }
    }
}
