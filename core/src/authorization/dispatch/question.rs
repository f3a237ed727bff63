//! Puts one question to its voters.

use std::any::Any;

use super::count::Count;
use super::panel::{Jury, Panel};
use super::{Method, Reply, Table, Verdict};
use crate::authorization::attribute::Topic;
use crate::authorization::decision::NestedLog;
use crate::authorization::failure::FailureKind;
use crate::authorization::subject::SubjectType;
use crate::authorization::{CastVote, Context, Decision, Security};

/// Everything about a check but the subject's value, which may not be `Sync`.
#[derive(Clone, Copy)]
pub(crate) struct Question<'a> {
    pub(crate) security: &'a Security,
    pub(crate) attribute: &'a str,
    pub(crate) subject_type: &'static SubjectType,
    /// Set while the question is being explained.
    pub(crate) nested_log: Option<&'a NestedLog>,
    pub(crate) depth: u8,
}

/// What the inlined start of a check found. Most checks end with it.
pub(crate) enum Glance<'a> {
    Granted,
    Denied,
    Open(Progress<'a>),
}

/// The work already done on an open question, which must not be done twice.
pub(crate) struct Progress<'a> {
    exact: Option<&'a Panel>,
    sole_reply: Option<Reply>,
}

type Outcome = (Verdict, Vec<CastVote>);

impl<'a> Question<'a> {
    #[inline(always)]
    pub(crate) fn new<S: Any>(security: &'a Security, attribute: &'a str) -> Self {
        Self {
            security,
            attribute,
            subject_type: SubjectType::of::<S>(),
            nested_log: None,
            depth: 0,
        }
    }

    #[inline]
    pub(crate) fn nested<S: Any>(&self, attribute: &'a str) -> Self {
        Self {
            depth: self.depth.saturating_add(1),
            ..Self::new::<S>(self.security, attribute)
        }
    }

    #[inline(always)]
    fn table(&self) -> &'a Table {
        &self.security.frozen().table
    }

    pub(crate) fn why_unhandled(&self) -> String {
        self.table()
            .survey()
            .why_unhandled(self.attribute, Some(self.subject_type))
    }

    #[inline(always)]
    pub(crate) fn needs_async(&self) -> bool {
        let exact = self.table().exact(self.attribute, self.subject_type.id);
        exact.is_none_or(|panel| panel.sole.is_none()) && self.jury(exact).async_voter().is_some()
    }

    #[inline(always)]
    pub(crate) fn glance(&self, subject: &dyn Any) -> Glance<'a> {
        let exact = self.table().exact(self.attribute, self.subject_type.id);
        match exact
            .and_then(|panel| panel.sole.as_ref())
            .map(|sole| sole.ask(self, subject))
        {
            Some(Reply::Grant) => Glance::Granted,
            Some(Reply::Deny) => Glance::Denied,
            sole_reply => Glance::Open(Progress { exact, sole_reply }),
        }
    }

    #[inline(always)]
    pub(crate) fn is_granted(&self, subject: &dyn Any) -> bool {
        #[inline(never)]
        fn settle(question: &Question<'_>, progress: Progress<'_>, subject: &dyn Any) -> bool {
            matches!(question.settle(progress, subject), Verdict::Granted)
        }
        match self.glance(subject) {
            Glance::Granted => true,
            Glance::Denied => false,
            Glance::Open(progress) => settle(self, progress, subject),
        }
    }

    #[inline(always)]
    pub(crate) async fn is_granted_async(self, subject: &(dyn Any + Send + Sync)) -> bool {
        matches!(self.verdict_async(subject).await, Verdict::Granted)
    }

    pub(crate) fn verdict(&self, subject: &dyn Any) -> Verdict {
        match self.glance(subject) {
            Glance::Granted => Verdict::Granted,
            Glance::Denied => Verdict::Denied(None),
            Glance::Open(progress) => self.settle(progress, subject),
        }
    }

    #[inline(always)]
    pub(crate) async fn verdict_async(&self, subject: &(dyn Any + Send + Sync)) -> Verdict {
        let progress = match self.glance(subject) {
            Glance::Granted => return Verdict::Granted,
            Glance::Denied => return Verdict::Denied(None),
            Glance::Open(progress) => progress,
        };
        let jury = self.jury(progress.exact);
        match jury.async_voter() {
            None => self.poll(jury, progress.sole_reply, subject).0,
            // Boxed, so that the future of every other check stays small.
            Some(_) => Box::pin(self.poll_async(jury, subject)).await.0,
        }
    }

    pub(crate) fn settle(&self, progress: Progress<'_>, subject: &dyn Any) -> Verdict {
        self.poll(self.jury(progress.exact), progress.sole_reply, subject)
            .0
    }

    pub(crate) fn decide(&self, subject: &dyn Any) -> (Verdict, Decision) {
        let log = NestedLog::default();
        let question = Question {
            nested_log: Some(&log),
            ..*self
        };
        let jury = self.table().jury(self.attribute, self.subject_type.id);
        let (verdict, votes) = question.poll(jury, None, subject);
        (verdict.clone(), Decision::new(self, verdict, votes))
    }

    pub(crate) async fn decide_async(
        &self,
        subject: &(dyn Any + Send + Sync),
    ) -> (Verdict, Decision) {
        let log = NestedLog::default();
        let question = Question {
            nested_log: Some(&log),
            ..*self
        };
        let jury = self.table().jury(self.attribute, self.subject_type.id);
        let (verdict, votes) = question.poll_async(jury, subject).await;
        (verdict.clone(), Decision::new(self, verdict, votes))
    }

    #[inline]
    fn jury<'p>(&'p self, exact: Option<&'p Panel>) -> Jury<'p> {
        self.table()
            .jury_from(exact, self.attribute, self.subject_type.id)
    }

    fn poll(&self, jury: Jury<'_>, mut sole_reply: Option<Reply>, subject: &dyn Any) -> Outcome {
        // Before anyone votes, so that the mistake shows whatever the data.
        if let Some(voter) = jury.async_voter() {
            let voter = voter.name().to_owned();
            let topic = Topic(self.attribute, self.subject_type).to_string();
            let failure = FailureKind::NeedsAsync { voter, topic }.into();
            return self.report((Verdict::Failed(failure), Vec::new()));
        }
        let is_covered = jury.is_covered;
        let mut count = Count::new(self);
        for seat in jury {
            let reply = sole_reply.take().unwrap_or_else(|| match &seat.method {
                Method::Sync(method) => method.ask(self, subject),
                Method::Async(_) => Reply::Error("an async voter was asked synchronously".into()),
            });
            if count.add(seat, reply).is_break() {
                break;
            }
        }
        self.report(count.finish(is_covered))
    }

    async fn poll_async(&self, jury: Jury<'_>, subject: &(dyn Any + Send + Sync)) -> Outcome {
        let is_covered = jury.is_covered;
        let mut count = Count::new(self);
        for seat in jury {
            let reply = match &seat.method {
                Method::Sync(method) => method.ask(self, subject),
                Method::Async(method) => {
                    let cx = Context::new(self);
                    let reply = method.ask(&cx, subject).await;
                    cx.close(reply)
                }
            };
            if count.add(seat, reply).is_break() {
                break;
            }
        }
        self.report(count.finish(is_covered))
    }

    /// Logs what a caller who sees only `false` would miss. Nested checks leave it to the outermost.
    #[inline]
    fn report(&self, outcome: Outcome) -> Outcome {
        match &outcome.0 {
            Verdict::Failed(failure) if self.depth == 0 => failure.log(),
            Verdict::NoVoter if self.depth == 0 => self.log_unhandled(),
            _ => {}
        }
        outcome
    }

    #[cold]
    fn log_unhandled(&self) {
        let topic = Topic(self.attribute, self.subject_type);
        tracing::warn!(target: "assize", "access denied: no voter handles {topic}");
    }
}
