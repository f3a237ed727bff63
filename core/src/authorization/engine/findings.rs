//! What one vote's nested checks and loads have found.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU8, Ordering::Relaxed};

use super::{Denial, Reply};
use crate::authorization::Vote;
use crate::authorization::failure::Failure;
use crate::authorization::reason::Reason;
use crate::authorization::verdict::Proofs;

#[derive(Default)]
pub(crate) struct Findings {
    /// Lets a vote that found nothing test one flag, and drop nothing.
    has_any: AtomicBool,
    failure: OnceLock<Failure>,
    reason: OnceLock<Reason>,
    lacks: AtomicU8,
    needs_subject: AtomicBool,
}

impl Findings {
    pub(super) fn failure(&self) -> Option<&Failure> {
        self.failure.get()
    }

    pub(super) fn note_failure(&self, failure: Failure) {
        self.has_any.store(true, Relaxed);
        self.failure.get_or_init(|| failure);
    }

    /// Records that the voter was asked about `EverySubject`, and delegated to a voter that needs
    /// the subject.
    pub(crate) fn note_need_of_subject(&self) {
        self.has_any.store(true, Relaxed);
        self.needs_subject.store(true, Relaxed);
    }

    pub(super) fn note_denial(&self, denial: &Denial) {
        if denial.is_plain() {
            return;
        }
        self.has_any.store(true, Relaxed);
        self.lacks.fetch_or(denial.lacks.0, Relaxed);
        if let Some(reason) = &denial.reason {
            self.reason.get_or_init(|| reason.clone());
        }
    }

    /// Adds the findings to the voter's reply, or replaces the reply if a nested check failed.
    /// Afterwards `self` owns nothing, so it need not be dropped.
    #[inline(always)]
    pub(crate) fn apply_to(&mut self, reply: Reply) -> Reply {
        if !*self.has_any.get_mut() {
            return reply;
        }
        std::hint::cold_path();
        std::mem::take(self).amend(reply)
    }

    #[inline(never)]
    fn amend(self, reply: Reply) -> Reply {
        if let Some(failure) = self.failure.into_inner() {
            return Reply::Failed(failure);
        }
        if self.needs_subject.into_inner() {
            return Reply::NeedsSubject;
        }
        let mut denial = match reply {
            Reply::Deny => Denial::PLAIN,
            Reply::Vote(vote) if vote.is_deny() => vote.into_denial(),
            #[cfg(feature = "sql")]
            Reply::Relation(mut relation) => {
                relation.lacks = Proofs(self.lacks.into_inner());
                return Reply::Relation(relation);
            }
            other => return other,
        };
        let is_reason_nested = denial.reason.is_none();
        denial.add(Denial {
            reason: self.reason.into_inner(),
            lacks: Proofs(self.lacks.into_inner()),
        });
        Reply::Vote(Vote {
            is_reason_nested,
            ..Vote::denying(denial)
        })
    }
}
