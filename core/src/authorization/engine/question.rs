//! Puts one question to its voters.

use std::any::Any;

use super::count::Count;
use super::group::Voters;
use super::{Reply, SharedReplies, Table, Verdict};
use crate::authorization::decision::NestedLog;
use crate::authorization::failure::FailureKind;
use crate::authorization::topic::Topic;
use crate::authorization::{CastVote, Security, VoterInfo};
use crate::name::SubjectType;

/// Everything about a check but the subject's value, which may not be `Sync`.
#[derive(Clone, Copy)]
pub(crate) struct Question<'a> {
    pub(crate) security: &'a Security,
    pub(crate) attribute: &'a str,
    pub(crate) subject_type: &'static SubjectType,
    /// Set while the question is being explained.
    pub(crate) nested_log: Option<&'a NestedLog>,
    pub(crate) depth: u8,
    /// The asker may negate the verdict, so a question without a voter must never be a plain "no".
    pub(crate) is_strict: bool,
}

impl<'a> Question<'a> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn new<S: Any>(security: &'a Security, attribute: &'a str) -> Self {
        Self::about(security, attribute, const { SubjectType::of::<S>() })
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn about(
        security: &'a Security,
        attribute: &'a str,
        subject_type: &'static SubjectType,
    ) -> Self {
        Self {
            security,
            attribute,
            subject_type,
            nested_log: None,
            depth: 0,
            is_strict: false,
        }
    }

    #[inline]
    pub(crate) fn nested<S: Any>(&self, security: &'a Security, attribute: &'a str) -> Self {
        Self {
            depth: self.depth.saturating_add(1),
            is_strict: true,
            ..Self::new::<S>(security, attribute)
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn table(&self) -> &'a Table {
        &self.security.frozen().table
    }

    pub(crate) fn why_unhandled(&self) -> String {
        self.table()
            .coverage_index()
            .why_unhandled(self.attribute, Some(self.subject_type))
    }

    /// Records why assize denies on a voter's behalf, if the question is being explained.
    /// `of_a_user` gives the text unless the user is a guest.
    #[inline(always)]
    pub(crate) fn explain_denial(&self, of_a_user: impl FnOnce() -> String) {
        if let Some(log) = self.nested_log {
            std::hint::cold_path();
            let user = self.security.token().any_user();
            log.replace_remark(Some(
                user.map_or_else(|| "nobody is logged in".to_owned(), |_| of_a_user()),
            ));
        }
    }

    pub(crate) fn needs_async(&self) -> bool {
        self.table().has_async && self.voters().async_voter().is_some()
    }

    pub(super) fn verdict_sharing(&self, subject: &dyn Any, shared: &SharedReplies) -> Verdict {
        if self.security.is_observed() {
            return self.explain(subject, Some(shared)).0;
        }
        self.count_votes(
            self.voters(),
            None,
            (subject, Some(shared)),
            &mut Vec::new(),
        )
    }

    pub(crate) fn voters(&self) -> Voters<'a> {
        self.table().voters(self.attribute, self.subject_type.id)
    }

    pub(super) fn count_votes(
        &self,
        mut voters: Voters<'_>,
        sole_reply: Option<Reply>,
        (subject, shared): (&dyn Any, Option<&SharedReplies>),
        votes: &mut Vec<CastVote>,
    ) -> Verdict {
        // Tested before any voter is asked, so that the mistake shows whatever the data.
        if let Some(voter) = voters.async_voter() {
            return self.needs(voter);
        }
        if let Some(refusal) = self.refusal_if_wrapped(&voters) {
            return refusal;
        }
        let is_covered = voters.is_covered;
        let mut count = Count::new(self, votes);
        if let Some(reply) = sole_reply {
            if let Some(binding) = voters.last() {
                count.add(binding, reply);
            }
        } else if let Some(binding) = count.ask_until_async(&mut voters, subject, shared) {
            return self.needs(&binding.voter);
        }
        self.report(count.finish(is_covered))
    }

    #[inline]
    pub(crate) fn refusal_if_wrapped(&self, voters: &Voters<'_>) -> Option<Verdict> {
        if voters.is_listed {
            return None;
        }
        let inner = self.table().skipped_by(self.attribute, self.subject_type)?;
        let topic = Topic(self.attribute, self.subject_type).to_string();
        Some(self.report(Verdict::Failed(
            FailureKind::Wrapped { topic, inner }.into(),
        )))
    }

    #[cold]
    pub(crate) fn needs(&self, async_voter: &VoterInfo) -> Verdict {
        let voter = async_voter.name().to_owned();
        let topic = Topic(self.attribute, self.subject_type).to_string();
        self.report(Verdict::Failed(
            FailureKind::NeedsAsync { voter, topic }.into(),
        ))
    }

    /// Notes the check for its route, and logs what a caller who sees only `false` would miss.
    /// Nested checks leave both to the outermost.
    #[inline]
    pub(crate) fn report(&self, verdict: Verdict) -> Verdict {
        if self.depth == 0 {
            let is_granted = matches!(verdict, Verdict::Granted);
            self.security
                .note_a_check(is_granted.then_some(self.attribute));
            match &verdict {
                Verdict::Failed(failure) => failure.log(),
                Verdict::NoVoter => self.log_unhandled(),
                Verdict::Granted | Verdict::Denied(_) => {}
            }
        }
        verdict
    }

    /// An `any` voter also grants a misspelt attribute, which the vetoes of the real one never see.
    #[cold]
    pub(super) fn warn_of_unlisted_grant(&self) {
        let known = self.security.frozen().known_attributes.as_ref();
        if known.is_none_or(|known| !known.contains(self.attribute)) {
            let topic = Topic(self.attribute, self.subject_type);
            tracing::warn!(
                target: "assize",
                "an `any` voter granted {topic}, which no voter lists; if it is not misspelt, add it to `known_attributes`"
            );
        }
    }

    #[cold]
    fn log_unhandled(&self) {
        let topic = Topic(self.attribute, self.subject_type);
        tracing::warn!(target: "assize", "access denied: no voter handles {topic}");
    }
}
