//! A question whose votes are recorded, for `decide` and for observers.

use std::any::Any;

use super::{Question, SharedReplies};
use crate::authorization::decision::NestedLog;
use crate::authorization::topic::Topic;
use crate::authorization::verdict::Verdict;
use crate::authorization::{CastVote, Decision};

impl Question<'_> {
    pub(crate) fn decide(&self, subject: &dyn Any) -> (Verdict, Decision) {
        self.explain(subject, None)
    }

    pub(super) fn explain(
        &self,
        subject: &dyn Any,
        shared: Option<&SharedReplies>,
    ) -> (Verdict, Decision) {
        let log = NestedLog::new(self.security.is_observed());
        let question = self.logging_to(&log);
        let mut votes = Vec::new();
        let verdict = question.count_votes(self.voters(), None, (subject, shared), &mut votes);
        self.conclude(verdict, votes)
    }

    /// The same question, with its nested checks recorded in `log`.
    pub(super) fn logging_to<'l>(&'l self, log: &'l NestedLog) -> Question<'l> {
        Question {
            nested_log: Some(log),
            ..*self
        }
    }

    pub(crate) fn conclude(&self, verdict: Verdict, votes: Vec<CastVote>) -> (Verdict, Decision) {
        let decision = Decision::new(
            Topic(self.attribute, self.subject_type),
            verdict.clone(),
            votes,
            || self.why_unhandled(),
        );
        if self.depth == 0 {
            self.security.announce(&decision);
        }
        (verdict, decision)
    }
}
