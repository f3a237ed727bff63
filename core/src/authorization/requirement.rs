//! Several attributes in one tally, as an access rule asks them.

use std::any::Any;
use std::sync::Arc;

use super::decision::NestedLog;
use super::dispatch::{Count, Question, Reply, Seat, Verdict};
use super::voter::PUBLIC;
use super::{AccessDenied, AnyVoter, Authorizer, Security};
use crate::name::SubjectType;

/// A voter grants this if it grants any of the attributes. A veto or a failure on any refuses it.
pub(crate) struct Requirement {
    pub(crate) attributes: Vec<String>,
    /// A voter of this requirement's own, asked last.
    extra: Option<Seat>,
}

impl Requirement {
    pub(crate) fn new(attributes: Vec<String>) -> Self {
        Self {
            attributes,
            extra: None,
        }
    }

    /// Its attribute joins the others, so that vetoes are asked even if there are none.
    pub(crate) fn with_voter<Kind>(mut self, voter: impl AnyVoter<Kind>) -> Self {
        let voter = voter.erase();
        self.attributes
            .extend(voter.info.attributes().map(str::to_owned));
        self.extra = voter.routes().next().map(|(_, seat)| seat);
        self
    }

    /// Whether everyone is granted, so that there is no need to know who is asking.
    pub(crate) fn is_open_to_all(
        &self,
        authorizer: &Authorizer,
        subject_type: &SubjectType,
    ) -> bool {
        let frozen = &authorizer.0;
        let is_public = |attribute: &String| {
            let mut jury = frozen.table.jury(attribute, subject_type.id);
            PUBLIC.contains(&attribute.as_str()) && jury.nth(1).is_none()
        };
        self.attributes.is_empty()
            || frozen.counting.follows_a_lone_vote() && self.attributes.iter().all(is_public)
    }

    /// Whether it is sure, without asking any of the application's voters, that a guest is refused.
    pub(crate) fn refuses_guests(
        &self,
        authorizer: &Authorizer,
        subject_type: &SubjectType,
    ) -> bool {
        let is_built_in = |attribute: &String| {
            let mut jury = authorizer.0.table.jury(attribute, subject_type.id);
            jury.is_covered && jury.all(|seat| seat.voter.is_built_in || seat.voter.is_veto())
        };
        let needs_a_user = |attribute: &String| !PUBLIC.contains(&attribute.as_str());
        !self.attributes.is_empty()
            && self
                .attributes
                .iter()
                .all(|attribute| is_built_in(attribute) && needs_a_user(attribute))
    }

    pub(crate) async fn check(
        &self,
        security: &Security,
        subject_type: &'static SubjectType,
        subject: &(dyn Any + Send + Sync),
    ) -> Result<(), AccessDenied> {
        let about = |attribute| Question {
            security,
            attribute,
            subject_type,
            nested_log: None,
            depth: 0,
        };
        let label;
        let (question, verdict) = match self.attributes.as_slice() {
            [] => return Ok(()),
            [attribute] if self.extra.is_none() => (
                about(attribute),
                about(attribute).verdict_async(subject).wait().await,
            ),
            several => {
                label = several.join(" or ");
                (
                    about(&label),
                    Box::pin(self.tally(about(&label), subject)).await,
                )
            }
        };
        AccessDenied::unless_granted(verdict, &question, None)
    }

    async fn tally(&self, whole: Question<'_>, subject: &(dyn Any + Send + Sync)) -> Verdict {
        let log = whole.security.is_observed().then(|| NestedLog::new(true));
        let whole = Question {
            nested_log: log.as_ref(),
            ..whole
        };
        let mut is_covered = self.extra.is_some();
        let mut seats = Vec::new();
        for attribute in &self.attributes {
            let question = Question { attribute, ..whole };
            let jury = question.jury();
            is_covered |= jury.is_covered;
            seats.extend(jury.map(|seat| (seat, question)));
        }
        // The table holds its seats in asking order, those of one voter together.
        seats.sort_by_key(|&(seat, _)| std::ptr::from_ref(seat).addr());
        seats.extend(self.extra.iter().map(|seat| (seat, whole)));

        let mut votes = Vec::new();
        let mut count = Count::new(&whole, &mut votes);
        let mut rest = seats.as_slice();
        while let Some(&(first, _)) = rest.first() {
            let own;
            (own, rest) = rest.split_at(
                rest.iter()
                    .take_while(|(seat, _)| Arc::ptr_eq(&seat.voter, &first.voter))
                    .count(),
            );
            if count.add(first, reply_of_one_voter(own, subject).await) {
                break;
            }
        }
        let verdict = whole.report(count.finish(is_covered));
        if log.is_some() {
            whole.conclude(verdict, votes).0
        } else {
            verdict
        }
    }
}

async fn reply_of_one_voter(
    seats: &[(&Seat, Question<'_>)],
    subject: &(dyn Any + Send + Sync),
) -> Reply {
    let mut so_far = Reply::Abstain;
    for (seat, question) in seats {
        let reply = question.ask(seat, subject).await;
        let (grants, denies) = match &reply {
            Reply::Error(_) | Reply::Failed(_) | Reply::Rule(_) | Reply::NeedsSubject => {
                return reply;
            }
            Reply::Vote(vote) => (vote.is_grant(), vote.is_deny()),
            plain => (matches!(plain, Reply::Grant), matches!(plain, Reply::Deny)),
        };
        if if seat.voter.is_veto() { denies } else { grants } {
            return reply;
        }
        if denies {
            so_far = reply;
        }
    }
    so_far
}
