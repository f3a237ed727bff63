//! The oracle: what must be true of each login, from its history alone.

/// The six rules of a login, that of a mailed link, and that of a passkey or an identity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rule {
    /// Its session, its cookie and its place in the list end together.
    IsOneThing,
    EndedStaysEnded,
    /// It counts for what its proofs are worth against the user's credentials of today.
    HasItsProofs,
    /// A pending step stands beside it, and loses nothing.
    OutlastsAPendingStep,
    RepeatIsHarmless,
    MessagesAreLimited,
    /// It works once, while it is the newest and its account is as it was when it was mailed.
    LinkIsCurrent,
    /// It opens its own account, until it is removed, reset away or closed with the account.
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
    /// When its user last gave credentials. `None` since a cookie has restored it.
    pub(super) proven_at: Option<i64>,
    /// What its remember-me cookie was earned with.
    pub(super) cookie: Option<Credentials>,
    pub(super) providers_session: Option<usize>,
    /// The passkeys and identities that have proved it.
    pub(super) proven_by: Vec<usize>,
    /// Rises whenever every copy of its cookies must stop working.
    pub(super) generation: usize,
    pub(super) is_ended: bool,
    /// Only the session store can know that it has ended, so it may come back if that store is lost.
    pub(super) is_known_to_sessions_alone: bool,
    /// An answer or a store was lost, so it may work or not.
    pub(super) is_doubtful: bool,
}

fn fit(proofs: Credentials, today: Credentials, is_exempt: bool) -> bool {
    proofs.password == today.password
        && (today.factor.is_none() || is_exempt || [today.factor, PASSKEY].contains(&proofs.factor))
}

impl Login {
    /// Such a cookie is replaced when the login gains a new proof, even if it lacks the factor.
    pub(super) fn holds_a_cookie(&self, today: Credentials) -> bool {
        self.cookie
            .is_some_and(|earned| earned.password == today.password)
    }

    pub(super) fn has_a_working_cookie(&self, today: Credentials) -> bool {
        !self.is_ended && self.cookie.is_some_and(|earned| fit(earned, today, false))
    }

    /// The rule by which it must let nobody in, if there is one.
    pub(super) fn forbidden_by(&self, today: Credentials) -> Option<Rule> {
        if self.is_ended {
            return Some(Rule::EndedStaysEnded);
        }
        (!fit(self.proofs, today, self.is_exempt)).then_some(Rule::HasItsProofs)
    }

    pub(super) fn must_work(&self, today: Credentials) -> bool {
        !self.is_doubtful && self.forbidden_by(today).is_none()
    }

    /// Whether it is full, very recent, and has passed a second factor.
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
