//! Many questions of one user, asked one at a time.

use std::any::Any;
use std::future::poll_fn;
use std::task::Poll;

use super::{Call, Question, SharedReplies, Verdict};
use crate::authorization::Security;
use crate::authorization::load::Pause;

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
        if shared.save_nothing(self.question.jury()) {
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
    let call = Call::of_list(security, items.len());
    // An item that never finished would stay refused.
    let mut verdicts = vec![Verdict::NoVoter; items.len()];
    let mut progress = Vec::from_iter(items.iter().map(|_| Progress::Unstarted));
    while let Some(index) = call.loads.next_item() {
        let (Some((question, subject)), Some(progress)) =
            (items.get(index), progress.get_mut(index))
        else {
            continue;
        };
        if let Progress::Unstarted = progress {
            *progress = Progress::Started(question.walk_async(*subject, &call));
        }
        let Progress::Started(future) = progress else {
            continue;
        };
        let turn = poll_fn(|task| match future.as_mut().poll(task) {
            Poll::Pending if call.loads.pause() == Pause::StepAside => Poll::Ready(None),
            poll => poll.map(Some),
        });
        let Some(verdict) = turn.await else { continue };
        *progress = Progress::Finished;
        if on_failure == OnFailure::Stop && matches!(verdict, Verdict::NoVoter | Verdict::Failed(_))
        {
            return Err((*question, verdict));
        }
        if let Some(place) = verdicts.get_mut(index) {
            *place = verdict;
        }
    }
    Ok(verdicts)
}

enum Progress<'a> {
    Unstarted,
    Started(super::BoxFuture<'a, Verdict>),
    Finished,
}
