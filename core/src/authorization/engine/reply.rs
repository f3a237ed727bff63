//! What comes back from a voter.

use std::any::Any;

use crate::BoxError;
use crate::authorization::Vote;
use crate::authorization::failure::Failure;
use crate::authorization::reason::Reason;
use crate::authorization::rule::{AnyRule, EverySubject, Unevaluable};
use crate::authorization::verdict::Proofs;
use crate::authorization::vote::Choice;

/// A voter's answer. `Deny`, `Grant` and `Abstain` carry no data, so they need not be dropped.
#[derive(Debug)]
#[repr(u8)] // A `bool` is then its own tag.
pub enum Reply {
    Deny,
    Grant,
    Abstain,
    Vote(Vote),
    /// An unevaluated rule. It stays so only when the voter is asked about `EverySubject`.
    Rule(Box<dyn AnyRule>),
    /// The method takes the subject, but was asked about `EverySubject`.
    NeedsSubject,
    #[cfg(feature = "sql")]
    Relation(Box<crate::authorization::relation::Definition>),
    Error(BoxError),
    /// A nested check failed.
    Failed(Failure),
}

impl Reply {
    /// Evaluates a rule.
    #[inline(always)]
    pub(crate) fn about(self, subject: &dyn Any) -> Self {
        match self {
            Self::Rule(rule) if !subject.is::<EverySubject>() => Self::by_rule(&*rule, subject),
            other => other,
        }
    }

    #[inline(always)]
    pub(super) fn by_rule(rule: &dyn AnyRule, subject: &dyn Any) -> Self {
        match rule.holds_for(subject) {
            Some(truth) => Self::of_rule(truth, || rule.reason_for(subject)),
            None => Self::Error("its rule is for another type than the subject's".into()),
        }
    }

    #[inline(always)]
    pub(crate) fn of_rule(
        truth: Result<bool, Unevaluable>,
        reason: impl FnOnce() -> Option<Reason>,
    ) -> Self {
        match truth {
            Ok(true) => Self::Grant,
            Ok(false) => match reason() {
                None => Self::Deny,
                reason => Self::Vote(Vote {
                    reason,
                    ..Vote::deny()
                }),
            },
            Err(error) => Self::Error(error.into()),
        }
    }

    pub(crate) fn without_a_grant(self) -> Self {
        match self {
            Self::Grant => Self::Abstain,
            Self::Vote(vote) if vote.is_grant() => Self::Abstain,
            // A rule cannot abstain on the rows for which it holds.
            Self::Rule(_) => Self::NeedsSubject,
            #[cfg(feature = "sql")]
            Self::Relation(_) => {
                Self::Error("a relation cannot grant a fact about the login".into())
            }
            other => other,
        }
    }

    pub(crate) fn into_vote(self) -> Result<Result<Vote, BoxError>, Failure> {
        Ok(match self {
            Self::Grant => Ok(Vote::grant()),
            Self::Deny => Ok(Vote::deny()),
            Self::Abstain => Ok(Vote::abstain()),
            Self::Vote(vote) => Ok(vote),
            Self::Rule(_) | Self::NeedsSubject => Err("it was given no subject of its type".into()),
            #[cfg(feature = "sql")]
            Self::Relation(_) => Err(
                "it returns a `Relation`, which a `Rule` cannot hold; use `Relation::granted`"
                    .into(),
            ),
            Self::Error(error) => Err(error),
            Self::Failed(failure) => return Err(failure),
        })
    }

    /// The choice, if that is all there is to this reply.
    #[inline(always)]
    pub(super) fn plain(self) -> Result<Choice, Self> {
        let choice = match self {
            Self::Deny => Choice::Deny,
            Self::Grant => Choice::Grant,
            Self::Abstain => Choice::Abstain,
            _ => {
                std::hint::cold_path();
                return Err(self);
            }
        };
        // A plain reply owns nothing, but the compiler would still call its destructor.
        std::mem::forget(self);
        Ok(choice)
    }
}

impl From<Result<Vote, BoxError>> for Reply {
    #[inline(always)]
    fn from(result: Result<Vote, BoxError>) -> Self {
        match result {
            Ok(Vote {
                choice,
                reason: None,
                lacks: Proofs::NONE,
                ..
            }) => match choice {
                Choice::Grant => Self::Grant,
                Choice::Deny => Self::Deny,
                Choice::Abstain => Self::Abstain,
            },
            Ok(vote) => Self::Vote(vote),
            Err(error) => Self::Error(error),
        }
    }
}
