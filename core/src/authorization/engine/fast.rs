//! The questions that need no count: those with one synchronous voter, after any vetoes.
//!
//! What is inlined here is in every check of a program, and together they must fit the processor's
//! cache. So the look-up is a call. The call of the method is inlined, because one call site that
//! all checks shared would be mispredicted.

use std::any::Any;
use std::hint::cold_path;
use std::mem::{self, ManuallyDrop};

use super::attribute::{Asked, Shortcut};
use super::group::Group;
use super::{Denial, Method, Question, Reply, Security, Verdict};
use crate::name::{Ends, Key, SubjectType};

/// The reply of a question's only voter, if the fast path has asked it. It is passed on so that the
/// voter is not asked twice.
pub(crate) struct Progress<'r>(Option<&'r mut Reply>);

impl Progress<'_> {
    pub(crate) fn is_unasked(&self) -> bool {
        self.0.is_none()
    }
}

impl<'a> Asked<'a> {
    /// Starts an outermost check. A plain grant or denial on the fast path goes to `plain`, and
    /// every other case goes to `rest`.
    #[inline(always)]
    pub(crate) fn begin<R>(
        self,
        security: &'a Security,
        (subject_type, subject): (&'static SubjectType, &dyn Any),
        plain: impl FnOnce(bool) -> R,
        rest: impl FnOnce(&Question<'a>, Progress<'_>) -> R,
    ) -> R {
        let question = || Question::about(security, self.name, subject_type);
        let direct = match self.shortcut {
            Some(Shortcut::Constant(direct)) => direct,
            Some(Shortcut::Guard(index)) => {
                let question = question();
                return question.begin(question.sole_by_index(index), subject, plain, rest);
            }
            None => {
                let question = question();
                return question.begin(question.sole(), subject, plain, rest);
            }
        };
        // Nothing leaks: a plain reply owns no memory, and `finish` moves any other reply out.
        let mut reply = ManuallyDrop::new(direct(&question(), subject));
        if let Some(Reply::Grant | Reply::Deny) = *reply {
            return plain(matches!(*reply, Some(Reply::Grant)));
        }
        cold_path();
        // Moved, so that the reply needs a place in memory only here.
        rest(
            &question(),
            Progress(ManuallyDrop::new(reply.take()).as_mut()),
        )
    }
}

impl<'a> Question<'a> {
    #[inline(never)]
    pub(crate) fn verdict(&self, subject: &dyn Any) -> Verdict {
        self.begin(self.sole(), subject, Verdict::from, |_, progress| {
            self.finish(progress, subject)
        })
    }

    #[inline(always)]
    fn sole(&self) -> Option<&'a Method> {
        let Key { hash, ends } = Key::of(self.subject_type.id, self.attribute.as_bytes());
        if self.attribute.len() <= Key::SHORT {
            self.sole_by_short_name(hash, ends)
        } else {
            self.sole_by_long_name(hash, ends)
        }
    }

    #[inline(always)]
    fn begin<R>(
        &self,
        sole: Option<&Method>,
        subject: &dyn Any,
        plain: impl FnOnce(bool) -> R,
        rest: impl FnOnce(&Self, Progress<'_>) -> R,
    ) -> R {
        let (mut reply, mut progress);
        progress = Progress(None);
        if let Some(sole) = sole {
            reply = ManuallyDrop::new(sole.ask(self, subject));
            if let Reply::Grant | Reply::Deny = *reply {
                return plain(matches!(*reply, Reply::Grant));
            }
            progress = Progress(Some(&mut reply));
        }
        cold_path();
        rest(self, progress)
    }

    #[inline(never)]
    fn sole_by_short_name(&self, hash: usize, ends: Ends) -> Option<&'a Method> {
        let group = self
            .table()
            .exact
            .peek(Key { hash, ends }, self.subject_type.id)?;
        self.sole_if_ready(group)
    }

    #[inline(never)]
    fn sole_by_long_name(&self, hash: usize, ends: Ends) -> Option<&'a Method> {
        let group = self.table().exact.find(
            Key { hash, ends },
            self.subject_type.id,
            self.attribute.as_bytes(),
        )?;
        self.sole_if_ready(group)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn sole_if_ready(&self, group: &'a Group) -> Option<&'a Method> {
        self.security
            .is_ready_to_vote()
            .then_some(group)?
            .sole
            .as_ref()
    }

    /// Finishes a synchronous check that the fast path did not decide.
    #[inline(never)]
    pub(crate) fn finish(&self, Progress(reply): Progress<'_>, subject: &dyn Any) -> Verdict {
        if self.security.is_observed() {
            return self.decide(subject).0;
        }
        let reply = reply
            .map(|reply| mem::replace(reply, Reply::Deny))
            .or_else(|| {
                let sole = self
                    .table()
                    .exact(self.attribute, self.subject_type.id)?
                    .sole
                    .as_ref()?;
                Some(self.security.voting(|| sole.ask(self, subject)))
            });
        match reply {
            Some(Reply::Grant) => self.report(Verdict::Granted),
            Some(Reply::Deny) => self.report(Verdict::Denied(Denial::PLAIN)),
            reply => self.count_votes(self.voters(), reply, (subject, None), &mut Vec::new()),
        }
    }
}
