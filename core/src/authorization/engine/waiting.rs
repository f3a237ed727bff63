//! Puts one question to its voters, of whom some may be async.

use std::any::Any;
use std::task::{Poll, Waker};

use super::shared::Found;
use super::{Asked, Security};
use super::{Binding, BoxFuture, Call, Count, Outcome, Question, Reply, Verdict};
use crate::authorization::decision::NestedLog;
use crate::authorization::engine::Findings;
use crate::authorization::failure::FailureKind;
use crate::authorization::rule::EverySubject;
use crate::authorization::{CastVote, Context, Decision};
use crate::name::SubjectType;

type Subject<'a> = &'a (dyn Any + Send + Sync);

/// A verdict that is ready at once, without an allocation, unless the question has an async voter.
pub(crate) enum Eventual<'a> {
    Plain(bool),
    Ready(Verdict),
    Pending(BoxFuture<'a, Verdict>),
}

impl Eventual<'_> {
    #[inline(always)]
    pub(crate) async fn wait(self) -> Verdict {
        match self {
            Self::Plain(is_granted) => is_granted.into(),
            Self::Ready(verdict) => verdict,
            Self::Pending(future) => future.await,
        }
    }
}

impl<'a> Asked<'a> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn verdict_async(
        self,
        security: &'a Security,
        subject_type: &'static SubjectType,
        subject: Subject<'a>,
    ) -> Eventual<'a> {
        self.begin(
            security,
            (subject_type, subject),
            Eventual::Plain,
            |question, progress| {
                if progress.is_unasked() {
                    question.verdict_async(subject, None)
                } else {
                    Eventual::Ready(question.finish(progress, subject))
                }
            },
        )
    }
}

impl<'a> Question<'a> {
    /// Answers at once unless the question has an async voter. Without a `call`, it starts a new
    /// one.
    pub(crate) fn verdict_async(
        self,
        subject: Subject<'a>,
        call: Option<&'a Call>,
    ) -> Eventual<'a> {
        let question = self;
        match call {
            _ if !self.needs_async() => Eventual::Ready(self.verdict(subject)),
            Some(call) => Eventual::Pending(self.walk_async(subject, call)),
            None => Eventual::Pending(Box::pin(async move {
                let call = Call::default();
                if question.security.is_observed() {
                    return question.walk_async(subject, &call).await;
                }
                question
                    .count_votes_async(subject, &call, &mut Vec::new())
                    .await
            })),
        }
    }

    pub(super) fn walk_async(self, subject: Subject<'a>, call: &'a Call) -> BoxFuture<'a, Verdict> {
        if self.security.is_observed() {
            return Box::pin(async move { self.decide_async(subject, call).await.0 });
        }
        Box::pin(async move { self.count_votes_async(subject, call, &mut Vec::new()).await })
    }

    pub(crate) async fn decide_async(
        &self,
        subject: Subject<'_>,
        call: &Call,
    ) -> (Verdict, Decision) {
        let log = NestedLog::new(self.security.is_observed());
        let question = self.logging_to(&log);
        let mut votes = Vec::new();
        let verdict = question.count_votes_async(subject, call, &mut votes).await;
        self.conclude(verdict, votes)
    }

    async fn count_votes_async(
        &self,
        subject: Subject<'_>,
        call: &Call,
        votes: &mut Vec<CastVote>,
    ) -> Verdict {
        let mut voters = self.voters();
        if let Some(refusal) = self.refusal_if_wrapped(&voters) {
            return refusal;
        }
        #[cfg(feature = "sql")]
        if self.has_relations() {
            // As a trait object, so that other questions' futures stay small and quick to compile.
            let counting: BoxFuture<'_, _> =
                Box::pin(self.count_with_relations(subject, call, votes));
            return counting.await;
        }
        let mut count = Count::new(self, votes);
        let shared = call.shared_by(self.security);
        while let Some(binding) = count.ask_until_async(&mut voters, subject, shared) {
            let reply = self.ask_in(binding, subject, call).await;
            if count.add(binding, reply) {
                break;
            }
        }
        self.report(count.finish(voters.is_covered))
    }

    /// In a list, a voter that ignores the subject is asked only once.
    pub(super) async fn ask_in(
        &self,
        binding: &Binding,
        subject: Subject<'_>,
        call: &Call,
    ) -> Reply {
        let shared = call.shared_by(self.security);
        match shared.map_or(Found::TakesTheSubject, |it| it.find(self, binding, subject)) {
            Found::Reply(reply) => reply,
            Found::TakesTheSubject => self.ask_unshared(binding, subject, call).await,
            Found::NotAskedYet => Box::pin(self.ask_for_all(binding, subject, call)).await,
        }
    }

    async fn ask_for_all(&self, binding: &Binding, subject: Subject<'_>, call: &Call) -> Reply {
        // Otherwise the list's next item could call the same method while this call is waiting.
        let hold = call.loads.hold_turn();
        let reply = self.ask_unshared(binding, &EverySubject, call).await;
        drop(hold);
        match call
            .shared_by(self.security)
            .and_then(|shared| shared.keep(self, binding, reply, subject))
        {
            Some(reply) => reply,
            None => self.ask_unshared(binding, subject, call).await,
        }
    }

    pub(crate) async fn ask_unshared(
        &self,
        binding: &Binding,
        subject: Subject<'_>,
        call: &Call,
    ) -> Reply {
        let method = &binding.method;
        if !method.signature.is_async {
            return self.security.voting(|| method.ask(self, subject));
        }
        #[cfg(feature = "sql")]
        if method.signature.returns_a_relation && !subject.is::<EverySubject>() {
            return self.relation_alone(binding, subject, call).await;
        }
        let mut findings = Findings::default();
        let cx = Context::within(self, &findings, call);
        let voting = async {
            match method.start(&cx, subject) {
                Outcome::Ready(reply) => reply,
                Outcome::Pending(reply) => reply.await.about(subject),
            }
        };
        let reply = self.security.borrowed_scope(voting).await;
        findings.apply_to(reply)
    }

    /// Runs code that is written for both kinds of voter, once it is known that none is async.
    pub(crate) fn run_without_waiting<T>(
        &self,
        work: impl Future<Output = T>,
    ) -> Result<T, Verdict> {
        match std::pin::pin!(work).poll(&mut std::task::Context::from_waker(Waker::noop())) {
            Poll::Ready(outcome) => Ok(outcome),
            Poll::Pending => Err(self.report(Verdict::Failed(FailureKind::WouldWait.into()))),
        }
    }
}
