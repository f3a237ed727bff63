//! Many questions of one user, asked one at a time.

use std::any::Any;
use std::ops::ControlFlow;

use super::{Call, Question, SharedReplies, Verdict};
use crate::authorization::Security;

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
        if shared.save_nothing(self.question.voters()) {
            self.shared = None;
        }
        verdict
    }
}

/// The verdicts in order. With [`OnFailure::Stop`], the error is the first that is neither a grant
/// nor a denial, with its question.
pub(crate) async fn verdicts<'a>(
    security: &Security,
    items: &[Item<'a>],
    on_failure: OnFailure,
) -> Result<Vec<Verdict>, (Question<'a>, Verdict)> {
    let call = Call::of_list(security);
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
