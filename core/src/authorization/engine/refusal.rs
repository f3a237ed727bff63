//! From a verdict to an error.

use super::Question;
use crate::authorization::access_denied::{AccessDenied, Grounds};
use crate::authorization::guard_site::GuardSite;
use crate::authorization::verdict::Verdict;

impl AccessDenied {
    pub(crate) fn unless_granted(
        verdict: Verdict,
        question: &Question<'_>,
        guard: Option<&'static GuardSite>,
    ) -> Result<(), Self> {
        Self::unless_any_granted(verdict, question, &[question.attribute], guard)
    }

    /// For a question that stands for several attributes.
    pub(crate) fn unless_any_granted(
        verdict: Verdict,
        question: &Question<'_>,
        attributes: &[impl AsRef<str>],
        guard: Option<&'static GuardSite>,
    ) -> Result<(), Self> {
        let grounds = match (verdict, guard) {
            (Verdict::Granted, _) => return Ok(()),
            (Verdict::Denied(denial), Some(guard)) if denial.is_plain() => {
                return Err(Self::by_guard(guard, question.security.token()));
            }
            (Verdict::Denied(denial), _) => Grounds::Denied {
                attributes: attributes
                    .iter()
                    .map(|name| name.as_ref().to_owned())
                    .collect(),
                subject: question.subject_type,
                denial,
                is_guest: question.security.token().any_user().is_none(),
            },
            (Verdict::NoVoter, _) => Grounds::NoVoter {
                explanation: question.why_unhandled(),
            },
            (Verdict::Failed(failure), _) => Grounds::Failed(failure),
        };
        Err(Self::detailed(grounds, guard))
    }

    /// `Ok(false)` is a plain denial.
    #[inline]
    pub(crate) fn unless_answered(verdict: Verdict, question: &Question<'_>) -> Result<bool, Self> {
        match verdict {
            Verdict::Granted => Ok(true),
            Verdict::Denied(_) => Ok(false),
            other => Err(Self::of(other, question)),
        }
    }

    /// The error for a verdict that is known to be a refusal.
    pub(crate) fn of(refusal: Verdict, question: &Question<'_>) -> Self {
        let denied = Self::unless_granted(refusal, question, None).err();
        denied.unwrap_or_else(|| Self::lacking(question.attribute))
    }
}
