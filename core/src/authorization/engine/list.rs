//! Many questions of one user, asked one at a time.

use std::any::Any;
use std::ops::ControlFlow;

use super::{Call, Question, Reply, SharedReplies, Verdict};
use crate::authorization::rule::EverySubject;

pub(crate) type Item<'a> = (Question<'a>, &'a (dyn Any + Send + Sync));

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum OnFailure {
    GoOn,
    Stop,
}

/// One question about each item of a list, with no async voter.
pub(crate) struct Repeated<'a> {
    question: Question<'a>,
    /// Dropped once it is clear that each voter must see each item.
    shared: Option<SharedReplies>,
}

impl<'a> Repeated<'a> {
    pub(crate) fn new(question: Question<'a>) -> Self {
        Self {
            question,
            shared: Some(SharedReplies::default()),
        }
    }

    #[inline]
    pub(crate) fn verdict(&mut self, subject: &dyn Any) -> Verdict {
        let Some(shared) = &self.shared else {
            return self.question.verdict(subject);
        };
        let verdict = self.question.verdict_sharing(subject, shared);
        if shared.all_take_the_subject(self.question.voters()) {
            self.shared = None;
        }
        verdict
    }
}

impl Question<'_> {
    /// The refusal that every item would get, such as for a misspelt attribute. It lets an empty
    /// list report the mistake too.
    pub(crate) async fn refusal_of_every_item(&self) -> Option<Verdict> {
        let voters = self.voters();
        if let Some(refusal) = self.refusal_if_wrapped(&voters) {
            return Some(refusal);
        }
        if voters.is_covered || self.security.frozen().counting.allow_if_all_abstain {
            return None;
        }
        let call = Call::default();
        for binding in voters {
            if binding.voter.is_veto() {
                continue;
            }
            if !binding.voter.can_do_without_a_subject() {
                return None;
            }
            match self.ask_unshared(binding, &EverySubject, &call).await {
                Reply::Abstain => {}
                Reply::Vote(vote) if vote.is_abstain() => {}
                _ => return None,
            }
        }
        Some(self.report(Verdict::NoVoter))
    }

    pub(crate) fn refusal_of_every_item_now(&self) -> Option<Verdict> {
        match self.voters().async_voter() {
            Some(voter) => Some(self.needs(voter)),
            None => self
                .run_without_waiting(self.refusal_of_every_item())
                .unwrap_or_else(Some),
        }
    }
}

/// The verdicts in order. With [`OnFailure::Stop`], the error is the first that is neither a grant
/// nor a denial, with its question.
pub(crate) async fn verdicts<'a>(
    call: Call,
    items: &[Item<'a>],
    on_failure: OnFailure,
) -> Result<Vec<Verdict>, (Question<'a>, Verdict)> {
    // An item that never finished would stay refused.
    let mut verdicts = vec![Verdict::NoVoter; items.len()];
    let start = |index| {
        items
            .get(index)
            .map(|(question, subject): &Item<'a>| question.walk_async(*subject, &call))
    };
    let finish = |index: usize, verdict| {
        let is_answered = matches!(verdict, Verdict::Granted | Verdict::Denied(_));
        match items.get(index).zip(verdicts.get_mut(index)) {
            Some(((question, _), _)) if on_failure == OnFailure::Stop && !is_answered => {
                return ControlFlow::Break((*question, verdict));
            }
            Some((_, place)) => *place = verdict,
            None => {}
        }
        ControlFlow::Continue(())
    };
    match call.loads.run_list(items.len(), start, finish).await {
        ControlFlow::Break(refusal) => Err(refusal),
        ControlFlow::Continue(()) => Ok(verdicts),
    }
}
