use std::any::Any;
use std::fmt;
use std::sync::OnceLock;

use super::attribute::Topic;
use super::dispatch::{Question, Reply, Verdict};
use super::failure::{Failure, FailureKind, MAX_DEPTH};
use super::{AttributeFor, Decision, Subject};
use crate::identity::Token;
use crate::name::Attribute;

/// What a voter can see and ask while it votes.
///
/// Nested checks use the same token and may go 32 deep. If one fails, or no voter handles it, the
/// outer question is refused whatever the voter goes on to return.
pub struct Context<'a> {
    pub(crate) question: &'a Question<'a>,
    failure: &'a NestedFailure,
}

/// The first failure among one voter's nested checks.
#[derive(Default)]
pub(crate) struct NestedFailure(OnceLock<Failure>);

impl NestedFailure {
    /// What the voter's reply counts for. Leaves nothing behind to drop.
    #[inline(always)]
    pub(crate) fn overrule(&mut self, reply: Reply) -> Reply {
        if self.0.get_mut().is_none() {
            return reply;
        }
        std::hint::cold_path();
        self.0.take().map_or(reply, Reply::Failed)
    }
}

impl<'a> Context<'a> {
    #[inline(always)]
    pub(crate) fn new(question: &'a Question<'a>, failure: &'a NestedFailure) -> Self {
        Self { question, failure }
    }

    #[cfg(feature = "expression")]
    pub(crate) fn security(&self) -> &'a super::Security {
        self.question.security
    }

    /// Who is asking.
    #[inline]
    pub fn token(&self) -> &'a Token {
        self.question.security.token()
    }

    /// A fact put on the token with [`Token::with`].
    #[inline]
    pub fn get<T: Any>(&self) -> Option<&'a T> {
        self.token().get()
    }

    /// Whether the user holds `role`, directly or through the hierarchy. No voter is asked.
    #[inline]
    #[must_use]
    pub fn has_role(&self, role: impl Attribute) -> bool {
        self.question.security.has_role(role)
    }

    /// Asks another question.
    #[must_use]
    pub fn is_granted<S>(&self, attribute: impl AttributeFor<S::Target>, subject: &S) -> bool
    where
        S: Subject + ?Sized,
    {
        self.ask(
            &self.question.nested::<S::Target>(attribute.text()),
            subject.target(),
        )
    }

    /// Asks another question, with async voters too.
    pub fn is_granted_async<S>(
        &self,
        attribute: impl AttributeFor<S::Target> + Send,
        subject: &S,
    ) -> impl Future<Output = bool> + Send
    where
        S: Subject<Target: Send + Sync> + ?Sized,
    {
        let subject = subject.target();
        async move {
            let question = self.question.nested::<S::Target>(attribute.text());
            self.ask_async(&question, subject).await
        }
    }

    fn ask(&self, question: &Question<'_>, subject: &dyn Any) -> bool {
        if !self.may_ask(question) {
            return false;
        }
        let verdict = match self.question.nested_log {
            None => question.verdict(subject),
            Some(_) => self.log(question.decide(subject)),
        };
        self.accept(question, verdict)
    }

    async fn ask_async(&self, question: &Question<'_>, subject: &(dyn Any + Send + Sync)) -> bool {
        if !self.may_ask(question) {
            return false;
        }
        let verdict = match self.question.nested_log {
            None => question.verdict_async(subject).wait().await,
            Some(_) => self.log(Box::pin(question.decide_async(subject)).await),
        };
        self.accept(question, verdict)
    }

    /// Nothing is asked after a failure: a voter that recursed twice at each level would otherwise
    /// make 2^32 checks before giving up.
    fn may_ask(&self, question: &Question<'_>) -> bool {
        if question.depth > MAX_DEPTH {
            let topic = Topic(question.attribute, question.subject_type).to_string();
            self.fail(FailureKind::TooDeep { topic }.into());
        }
        self.failure.0.get().is_none()
    }

    fn log(&self, (verdict, decision): (Verdict, Decision)) -> Verdict {
        if let Some(log) = self.question.nested_log {
            log.push(decision);
        }
        verdict
    }

    fn accept(&self, question: &Question<'_>, verdict: Verdict) -> bool {
        match verdict {
            Verdict::Granted => return true,
            Verdict::Denied(_) => {}
            Verdict::NoVoter => {
                let explanation = question.why_unhandled();
                self.fail(FailureKind::NestedUnhandled { explanation }.into());
            }
            Verdict::Failed(failure) => self.fail(failure),
        }
        false
    }

    fn fail(&self, failure: Failure) {
        self.failure.0.get_or_init(|| failure);
    }
}

impl fmt::Debug for Context<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context")
            .field("token", self.token())
            .finish_non_exhaustive()
    }
}
