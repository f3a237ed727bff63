//! The oracle: what must be true of each login, from its history alone.

/// The invariants: six for logins, one for mailed links, and one for passkeys and identities.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rule {
    /// A login's session, remember-me cookie and entry in the session list end together.
    IsOneThing,
    EndedStaysEnded,
    /// A login has exactly the level that its proofs earn against the user's current credentials.
    HasItsProofs,
    /// A login loses nothing while a second factor or a re-authentication is pending.
    OutlastsAPendingStep,
    RepeatIsHarmless,
    MessagesAreLimited,
    /// A mailed link works once, and only while it is the newest and its account is unchanged.
    LinkIsCurrent,
    /// A passkey or identity opens its own account until it is removed, the password is reset, or
    /// the account is closed.
    RemovedOpensNothing,
}

/// The factor that a passkey gives, whatever other factor the user has.
pub(super) const PASSKEY: Option<usize> = Some(usize::MAX);

/// Each number stands for one password, or one factor.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Credentials {
    pub(super) password: usize,
    pub(super) factor: Option<usize>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Login {
    pub(super) user: usize,
    pub(super) proofs: Credentials,
    pub(super) is_exempt: bool,
    /// When the user last gave credentials. `None` once a remember-me cookie has restored the
    /// login.
    pub(super) proven_at: Option<i64>,
    /// The credentials that were proven when the login's remember-me cookie was issued.
    pub(super) cookie: Option<Credentials>,
    pub(super) providers_session: Option<usize>,
    /// Indexes of the passkeys and identities that were used for this login.
    pub(super) proven_by: Vec<usize>,
    /// Rises whenever every copy of its cookies must stop working.
    pub(super) generation: usize,
    pub(super) is_ended: bool,
    /// Only the session store records that the login has ended, so it may come back if that store
    /// loses its data.
    pub(super) is_known_to_sessions_alone: bool,
    /// A response or a store's data was lost, so the login may or may not work.
    pub(super) is_doubtful: bool,
}

fn fit(proofs: Credentials, today: Credentials, is_exempt: bool) -> bool {
    proofs.password == today.password
        && (today.factor.is_none() || is_exempt || [today.factor, PASSKEY].contains(&proofs.factor))
}

impl Login {
    /// Whether the login has a remember-me cookie for the current password. The server replaces
    /// such a cookie when the login gains a new proof, even if the cookie lacks the second factor.
    pub(super) fn holds_a_cookie(&self, today: Credentials) -> bool {
        self.cookie
            .is_some_and(|earned| earned.password == today.password)
    }

    pub(super) fn has_a_working_cookie(&self, today: Credentials) -> bool {
        !self.is_ended && self.cookie.is_some_and(|earned| fit(earned, today, false))
    }

    /// The rule that requires this login to be refused, if there is one.
    pub(super) fn forbidden_by(&self, today: Credentials) -> Option<Rule> {
        if self.is_ended {
            return Some(Rule::EndedStaysEnded);
        }
        (!fit(self.proofs, today, self.is_exempt)).then_some(Rule::HasItsProofs)
    }

    pub(super) fn must_work(&self, today: Credentials) -> bool {
        !self.is_doubtful && self.forbidden_by(today).is_none()
    }

    /// Whether the login is full, is very recent, and has passed a second factor, in that order.
    pub(super) fn level(&self, today: Credentials, now: i64) -> [bool; 3] {
        let is_full = self.proven_at.is_some();
        let has_passed = self.proofs.factor == PASSKEY
            || today.factor.is_some() && self.proofs.factor == today.factor;
        [
            is_full,
            self.proven_at.is_some_and(|time| now - time < 300),
            is_full && has_passed,
        ]
    }
}
