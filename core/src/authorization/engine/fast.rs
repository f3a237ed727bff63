//! The questions that need no count: those with one synchronous voter, after any vetoes.

use std::any::Any;
use std::convert::identity;
use std::hint::cold_path;
use std::mem::{self, ManuallyDrop};

use super::attribute::Asked;
use super::group::Group;
use super::{Question, Reply, Security, Verdict};
use crate::authorization::vote::Choice;

/// The reply of a question's only voter, if it has been asked. Nobody may be asked twice.
pub(crate) struct Progress<'r>(Option<&'r mut Reply>);

impl<'a> Question<'a> {
    /// The inlined start of an outermost check. Most end with it, in `plain`; the rest go to `open`.
    #[inline(always)]
    pub(crate) fn begin<S: Any, R>(
        security: &'a Security,
        Asked { name, direct }: Asked<'a, S>,
        subject: &S,
        plain: impl FnOnce(bool) -> R,
        open: impl FnOnce(&Self, Progress<'_>) -> R,
    ) -> R {
        let Some(direct) = direct else {
            return Self::new::<S>(security, name).begin_by_name(subject, plain, open);
        };
        // A plain reply owns nothing, and `finish` takes any other.
        let mut reply = ManuallyDrop::new(direct(security, name, subject));
        if let Some(Reply::Grant | Reply::Deny) = *reply {
            return plain(matches!(*reply, Some(Reply::Grant)));
        }
        cold_path();
        // Moved, so that the reply needs a place in memory only here.
        open(
            &Self::new::<S>(security, name),
            Progress(ManuallyDrop::new(reply.take()).as_mut()),
        )
    }

    #[inline(always)]
    pub(super) fn begin_by_name<R>(
        &self,
        subject: &dyn Any,
        plain: impl FnOnce(bool) -> R,
        open: impl FnOnce(&Self, Progress<'_>) -> R,
    ) -> R {
        let mut reply: ManuallyDrop<Reply>;
        let mut progress = Progress(None);
        if !self.security.is_observed()
            && let Some(sole) = self.table().sole(self.attribute, self.subject_type.id)
        {
            reply = ManuallyDrop::new(sole.ask(self, subject));
            if matches!(*reply, Reply::Grant | Reply::Deny) {
                return plain(matches!(*reply, Reply::Grant));
            }
            progress = Progress(Some(&mut reply));
        }
        cold_path();
        open(self, progress)
    }

    #[inline(always)]
    pub(crate) fn is_granted<S: Any>(
        security: &'a Security,
        asked: Asked<'a, S>,
        subject: &S,
    ) -> bool {
        #[inline(never)]
        fn finish(question: &Question<'_>, progress: Progress<'_>, subject: &dyn Any) -> bool {
            question.finish_with(progress, subject, identity, |verdict| {
                matches!(verdict, Verdict::Granted)
            })
        }
        Self::begin(security, asked, subject, identity, |question, progress| {
            finish(question, progress, subject)
        })
    }

    pub(crate) fn verdict(&self, subject: &dyn Any) -> Verdict {
        self.begin_by_name(subject, Verdict::from, |_, progress| {
            self.finish(progress, subject)
        })
    }

    pub(crate) fn finish(&self, progress: Progress<'_>, subject: &dyn Any) -> Verdict {
        self.finish_with(progress, subject, Verdict::from, identity)
    }

    #[inline(always)]
    fn finish_with<R>(
        &self,
        Progress(reply): Progress<'_>,
        subject: &dyn Any,
        plain: impl FnOnce(bool) -> R,
        counted: impl FnOnce(Verdict) -> R,
    ) -> R {
        if self.security.is_observed() {
            return counted(self.decide(subject).0);
        }
        let group = self.table().exact(self.attribute, self.subject_type.id);
        let begun = match (reply, group) {
            (Some(reply), _) => Some((0, mem::replace(reply, Reply::Deny))),
            (None, Some(group)) => match self.ask_in_turn(group, subject) {
                Ok(is_granted) => return plain(is_granted),
                Err(begun) => begun,
            },
            (None, None) => None,
        };
        let voters = self
            .table()
            .voters_from(group, self.attribute, self.subject_type.id);
        counted(self.count_votes(voters, begun, (subject, None), &mut Vec::new()))
    }

    /// An error leaves the rest to the full count. It holds the last reply, after how many vetoes
    /// that let the question pass.
    #[inline(always)]
    fn ask_in_turn(
        &self,
        group: &Group,
        subject: &dyn Any,
    ) -> Result<bool, Option<(usize, Reply)>> {
        let (sole, vetoes) = match &group.sole {
            Some(sole) => (sole, &[][..]),
            None => group.vetoes_then_sole.split_last().ok_or(None)?,
        };
        for (passed, veto) in vetoes.iter().enumerate() {
            if veto
                .ask(self, subject)
                .plain()
                .map_err(|reply| Some((passed, reply)))?
                == Choice::Deny
            {
                return Ok(false);
            }
        }
        match sole.ask(self, subject).plain() {
            Ok(Choice::Abstain) => Err(Some((vetoes.len(), Reply::Abstain))),
            Ok(choice) => Ok(choice == Choice::Grant),
            Err(reply) => Err(Some((vetoes.len(), reply))),
        }
    }
}
