use super::failure::Failure;
use super::reason::Reason;

/// The one built-in attribute that a user can lose by logging in again.
pub(crate) const REMEMBERED: &str = "IS_REMEMBERED";

/// A set of the built-in attributes that a user can gain by logging in again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Proofs(pub(super) u8);

impl Proofs {
    pub(crate) const NONE: Self = Self(0);
    pub(crate) const RECENT: Self = Self(1);
    pub(crate) const VERY_RECENT: Self = Self(2);
    pub(crate) const SECOND_FACTOR: Self = Self(4);
    pub(crate) const FULL_LOGIN: Self = Self(8);

    #[cfg(feature = "http")]
    pub(crate) fn contain(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }
}

/// The details of a denial.
#[derive(Clone, Debug, Default)]
pub(crate) struct Denial {
    /// The first reason that a denying voter gave.
    pub(crate) reason: Option<Reason>,
    /// The proofs of login that the question, or any check nested in it, asked for and did not
    /// find.
    pub(crate) lacks: Proofs,
}

impl Denial {
    pub(crate) const PLAIN: Self = Self {
        reason: None,
        lacks: Proofs::NONE,
    };

    #[inline]
    pub(crate) fn is_plain(&self) -> bool {
        self.reason.is_none() && self.lacks == Proofs::NONE
    }

    pub(crate) fn add(&mut self, later: Self) {
        self.reason = self.reason.take().or(later.reason);
        self.lacks.0 |= later.lacks.0;
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Verdict {
    Granted,
    Denied(Denial),
    NoVoter,
    Failed(Failure),
}

impl From<bool> for Verdict {
    #[inline(always)]
    fn from(is_granted: bool) -> Self {
        if is_granted {
            Self::Granted
        } else {
            Self::Denied(Denial::PLAIN)
        }
    }
}
