//! The questions that an application asks.

use std::any::Any;
use std::convert::identity;

use super::engine::{Asked, Call, Eventual, Progress, Question};
use super::verdict::Verdict;
use super::{AccessDenied, AttributeFor, Decision, Security, Subject};
use crate::name::SubjectType;

impl Security {
    /// Whether the voters grant `attribute` on `subject`. Pass `&()` for no subject. If the check
    /// fails, the failure is logged and the result is `false`.
    #[inline(always)]
    #[must_use]
    pub fn is_granted<S>(&self, attribute: impl AttributeFor<S::Target>, subject: &S) -> bool
    where
        S: Subject + ?Sized,
    {
        self.grants(
            attribute.asked(),
            const { SubjectType::of::<S::Target>() },
            subject.target(),
        )
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn grants(
        &self,
        attribute: Asked<'_>,
        subject_type: &'static SubjectType,
        subject: &dyn Any,
    ) -> bool {
        #[inline(never)]
        fn finish(question: &Question<'_>, progress: Progress<'_>, subject: &dyn Any) -> bool {
            matches!(question.finish(progress, subject), Verdict::Granted)
        }
        attribute.begin(
            self,
            (subject_type, subject),
            identity,
            |question, progress| finish(question, progress, subject),
        )
    }

    /// Like [`is_granted`](Self::is_granted), but a refusal is an error that tells its
    /// [`Cause`](crate::Cause).
    #[inline]
    pub fn deny_unless_granted<S>(
        &self,
        attribute: impl AttributeFor<S::Target>,
        subject: &S,
    ) -> Result<(), AccessDenied>
    where
        S: Subject + ?Sized,
    {
        self.demand(
            attribute.asked(),
            const { SubjectType::of::<S::Target>() },
            subject.target(),
        )
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn demand(
        &self,
        attribute: Asked<'_>,
        subject_type: &'static SubjectType,
        subject: &dyn Any,
    ) -> Result<(), AccessDenied> {
        let verdict = attribute.begin(
            self,
            (subject_type, subject),
            Verdict::from,
            |question, progress| question.finish(progress, subject),
        );
        if let Verdict::Granted = verdict {
            return Ok(());
        }
        Err(AccessDenied::of(
            verdict,
            &Question::about(self, attribute.name, subject_type),
        ))
    }

    /// A check for a caller that may negate the answer. A question that no voter handles is an
    /// error, regardless of vetoes, `any` voters and `allow_if_all_abstain`.
    #[cfg(feature = "expression")]
    pub(crate) async fn check_strictly<S>(
        &self,
        attribute: &str,
        subject: &S,
        may_wait: bool,
    ) -> Result<bool, AccessDenied>
    where
        S: std::any::Any + Send + Sync,
    {
        let question = Question {
            is_strict: true,
            ..Question::new::<S>(self, attribute)
        };
        let voters = question.voters();
        let verdict = match may_wait {
            _ if !voters.is_covered && !voters.has_fallback() => Verdict::NoVoter,
            true => question.verdict_async(subject, None).wait().await,
            false => question.verdict(subject),
        };
        AccessDenied::unless_answered(verdict, &question)
    }

    /// For a subject whose type is known only at run time.
    #[cfg(feature = "minijinja")]
    pub(crate) fn check_erased(
        &self,
        attribute: &str,
        subject_type: &'static SubjectType,
        subject: &dyn std::any::Any,
    ) -> Result<bool, AccessDenied> {
        let question = Question::about(self, attribute, subject_type);
        AccessDenied::unless_answered(question.verdict(subject), &question)
    }

    /// Like [`is_granted`](Self::is_granted), but the result also says how each voter voted.
    pub fn decide<S>(&self, attribute: impl AttributeFor<S::Target>, subject: &S) -> Decision
    where
        S: Subject + ?Sized,
    {
        Question::new::<S::Target>(self, attribute.text())
            .decide(subject.target())
            .1
    }

    /// Like [`is_granted`](Self::is_granted), but it can also ask async voters.
    // This is an `async fn` because only then does `must_use` apply to the `bool`.
    #[inline(always)]
    #[must_use]
    pub async fn is_granted_async<S>(
        &self,
        attribute: impl AttributeFor<S::Target> + Send,
        subject: &S,
    ) -> bool
    where
        S: Subject<Target: Send + Sync> + ?Sized,
    {
        let subject_type = const { SubjectType::of::<S::Target>() };
        let rest = match attribute
            .asked()
            .verdict_async(self, subject_type, subject.target())
        {
            Eventual::Plain(is_granted) => return is_granted,
            rest => rest,
        };
        matches!(rest.wait().await, Verdict::Granted)
    }

    /// Like [`deny_unless_granted`](Self::deny_unless_granted), but it can also ask async voters.
    pub fn deny_unless_granted_async<S>(
        &self,
        attribute: impl AttributeFor<S::Target> + Send,
        subject: &S,
    ) -> impl Future<Output = Result<(), AccessDenied>> + Send
    where
        S: Subject<Target: Send + Sync> + ?Sized,
    {
        let subject = subject.target();
        async move {
            let eventual = attribute.asked().verdict_async(
                self,
                const { SubjectType::of::<S::Target>() },
                subject,
            );
            let verdict = eventual.wait().await;
            AccessDenied::unless_granted(
                verdict,
                &Question::new::<S::Target>(self, attribute.text()),
                None,
            )
        }
    }

    /// Like [`decide`](Self::decide), but it can also ask async voters.
    pub fn decide_async<S>(
        &self,
        attribute: impl AttributeFor<S::Target> + Send,
        subject: &S,
    ) -> impl Future<Output = Decision> + Send
    where
        S: Subject<Target: Send + Sync> + ?Sized,
    {
        let subject = subject.target();
        async move {
            Question::new::<S::Target>(self, attribute.text())
                .decide_async(subject, &Call::explaining())
                .await
                .1
        }
    }
}
