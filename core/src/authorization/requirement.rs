//! Several attributes in one tally, as an access rule asks them.

use std::any::Any;
use std::sync::Arc;

use super::decision::NestedLog;
use super::engine::{Binding, Call, Count, Denial, Question, Reply, Verdict};
use super::guard_site::GuardSite;
use super::traits::Traits;
use super::vote::Choice;
use super::{AccessDenied, AnyVoter, CastVote, Security, Vote};
#[cfg(feature = "http")]
use super::{Authorizer, voter::PUBLIC};
use crate::name::SubjectType;

/// Granted if one tally over all the attributes grants, and one of them is also granted alone.
///
/// In that tally a voter grants if it grants any attribute, and a veto or a failure on any refuses.
pub(crate) struct Requirement {
    pub(crate) attributes: Vec<String>,
    /// A voter that only this requirement has, such as its expression. It is asked last.
    extra: Option<Binding>,
    /// Whether `extra` asks for a fact about the login, which no other voter may then grant for it.
    is_about_the_login: bool,
}

impl Requirement {
    pub(crate) fn new(attributes: Vec<String>) -> Self {
        Self {
            attributes,
            extra: None,
            is_about_the_login: false,
        }
    }

    /// Adds the `extra` voter. Its attribute joins `attributes`, so that vetoes are asked even if
    /// there are no other attributes.
    pub(crate) fn with_voter<Kind>(
        mut self,
        voter: impl AnyVoter<Kind>,
        is_about_the_login: bool,
    ) -> Self {
        self.is_about_the_login = is_about_the_login;
        let voter = voter.erase();
        self.attributes
            .extend(voter.info.attributes().map(str::to_owned));
        self.extra = voter.bindings(&Traits::default()).next();
        self
    }

    /// Whether everyone is granted, so that there is no need to know who is asking.
    #[cfg(feature = "http")]
    pub(crate) fn is_open_to_all(
        &self,
        authorizer: &Authorizer,
        subject_type: &SubjectType,
    ) -> bool {
        let frozen = &authorizer.0;
        let is_public = |attribute: &String| {
            let mut voters = frozen.table.voters(attribute, subject_type.id);
            PUBLIC.contains(&attribute.as_str()) && voters.nth(1).is_none()
        };
        self.attributes.is_empty()
            || frozen.counting.follows_a_lone_vote() && self.attributes.iter().all(is_public)
    }

    /// Whether it is sure, without asking any of the application's voters, that a guest is refused.
    #[cfg(feature = "http")]
    pub(crate) fn refuses_guests(
        &self,
        authorizer: &Authorizer,
        subject_type: &SubjectType,
    ) -> bool {
        let is_built_in = |attribute: &String| {
            let mut voters = authorizer.0.table.voters(attribute, subject_type.id);
            voters.is_covered
                && voters.all(|binding| binding.voter.is_built_in || binding.voter.is_veto())
        };
        let needs_a_user = |attribute: &String| !PUBLIC.contains(&attribute.as_str());
        !self.attributes.is_empty()
            && self
                .attributes
                .iter()
                .all(|attribute| is_built_in(attribute) && needs_a_user(attribute))
    }

    /// For a guard whose only attribute is that of its own voter.
    pub(crate) fn check_now<S: Any + Send + Sync>(
        &self,
        security: &Security,
        subject: &S,
        guard: &'static GuardSite,
    ) -> Result<(), AccessDenied> {
        let question =
            Question::new::<S>(security, self.attributes.last().map_or("", String::as_str));
        let verdict = match question.voters().without_fallback().async_voter() {
            Some(voter) => question.needs(voter),
            None => question
                .run_without_waiting(self.tally(question, subject))
                .unwrap_or_else(|refusal| refusal),
        };
        AccessDenied::unless_granted(verdict, &question, Some(guard))
    }

    pub(crate) async fn check(
        &self,
        security: &Security,
        subject_type: &'static SubjectType,
        subject: &(dyn Any + Send + Sync),
        guard: Option<&'static GuardSite>,
    ) -> Result<(), AccessDenied> {
        let about = |attribute| Question {
            subject_type,
            ..Question::new::<()>(security, attribute)
        };
        let label;
        let (question, verdict) = match self.attributes.as_slice() {
            [] => return Ok(()),
            [attribute] if self.extra.is_none() => (
                about(attribute),
                about(attribute).verdict_async(subject, None).wait().await,
            ),
            several => {
                label = several.join(" or ");
                (
                    about(&label),
                    Box::pin(self.tally(about(&label), subject)).await,
                )
            }
        };
        AccessDenied::unless_any_granted(verdict, &question, &self.attributes, guard)
    }

    async fn tally(&self, whole: Question<'_>, subject: &(dyn Any + Send + Sync)) -> Verdict {
        let log = whole.security.is_observed().then(|| NestedLog::new(true));
        let whole = Question {
            nested_log: log.as_ref(),
            ..whole
        };
        let mut is_covered = self.extra.is_some();
        let (call, mut ballots) = (Call::default(), Vec::new());
        let own_attribute = self.extra.as_ref().and(self.attributes.last());
        for attribute in &self.attributes {
            let question = Question { attribute, ..whole };
            let mut voters = question.voters();
            // A `fallback` voter's permission of the same name must not stand in for the
            // expression.
            if Some(attribute) == own_attribute {
                voters = voters.without_fallback();
            }
            if let Some(refusal) = question.refusal_if_wrapped(&voters) {
                return refusal;
            }
            is_covered |= voters.is_covered;
            let may_grant = Some(attribute) != own_attribute || !self.is_about_the_login;
            ballots.extend(voters.map(|binding| Ballot {
                may_grant,
                ..Ballot::new(binding, question, &call)
            }));
        }
        // The table holds its bindings in asking order, those of one voter together.
        ballots.sort_by_key(|ballot| std::ptr::from_ref(ballot.binding).addr());
        if let Some((binding, attribute)) = self.extra.as_ref().zip(self.attributes.last()) {
            ballots.push(Ballot::new(binding, Question { attribute, ..whole }, &call));
        }

        let mut votes = Vec::new();
        let mut count = Count::new(&whole, &mut votes);
        for own in ballots.chunk_by_mut(|a, b| Arc::ptr_eq(&a.binding.voter, &b.binding.voter)) {
            let Some(binding) = own.first().map(|ballot| ballot.binding) else {
                continue;
            };
            if count.add(binding, reply_of_one_voter(own, subject).await) {
                break;
            }
        }
        let mut verdict = count.finish(is_covered);
        if matches!(verdict, Verdict::Granted) {
            verdict = self
                .verdict_of_each_alone(whole, &mut ballots, subject, &mut votes)
                .await;
        }
        let verdict = whole.report(verdict);
        if log.is_some() {
            whole.conclude(verdict, votes).0
        } else {
            verdict
        }
    }

    /// Grants if some attribute is granted by itself. Two voters that grant different attributes
    /// can win a tally that neither attribute would win alone.
    async fn verdict_of_each_alone(
        &self,
        whole: Question<'_>,
        ballots: &mut [Ballot<'_>],
        subject: &(dyn Any + Send + Sync),
        votes: &mut Vec<CastVote>,
    ) -> Verdict {
        // Attributes that have a grant come first, so that there is seldom another voter to ask.
        let mut attributes = Vec::from_iter(&self.attributes);
        attributes.sort_by_key(|attribute| {
            !ballots.iter().any(|ballot| {
                ballot.question.attribute == *attribute
                    && ballot.choice() == Some(Choice::Grant)
                    && !ballot.binding.voter.is_veto()
            })
        });
        let mut against = Vec::new();
        let mut denial = Denial {
            reason: Some("none of the attributes is granted alone".into()),
            ..Denial::PLAIN
        };
        for attribute in attributes {
            let question = Question { attribute, ..whole };
            let mut count = Count::new(&question, &mut against);
            for ballot in ballots
                .iter_mut()
                .filter(|ballot| ballot.question.attribute == attribute)
            {
                if count.add(ballot.binding, ballot.reply(subject).await) {
                    break;
                }
            }
            match count.finish(true) {
                Verdict::Granted => return Verdict::Granted,
                failed @ Verdict::Failed(_) => return failed,
                Verdict::Denied(alone) => denial.add(alone),
                Verdict::NoVoter => {}
            }
        }
        votes.extend(against);
        Verdict::Denied(denial)
    }
}

#[cfg(feature = "http")]
impl Authorizer {
    pub(crate) fn is_built_in(&self, attribute: &str) -> bool {
        let mut voters = self.0.table.voters(attribute, SubjectType::of::<()>().id);
        voters.any(|binding| binding.voter.is_built_in)
    }
}

/// One voter's vote on one attribute. The vote is kept, so that the voter is asked at most once.
struct Ballot<'a> {
    binding: &'a Binding,
    question: Question<'a>,
    call: &'a Call,
    may_grant: bool,
    vote: Option<Vote>,
}

impl<'a> Ballot<'a> {
    fn new(binding: &'a Binding, question: Question<'a>, call: &'a Call) -> Self {
        Self {
            call,
            binding,
            question,
            may_grant: true,
            vote: None,
        }
    }

    fn choice(&self) -> Option<Choice> {
        self.vote.as_ref().map(|vote| vote.choice)
    }

    async fn reply(&mut self, subject: &(dyn Any + Send + Sync)) -> Reply {
        if let Some(vote) = &self.vote {
            return Ok(vote.clone()).into();
        }
        let reply = self
            .question
            .ask_unshared(self.binding, subject, self.call)
            .await;
        let reply = if self.may_grant {
            reply
        } else {
            reply.without_a_grant()
        };
        self.vote = match &reply {
            Reply::Grant => Some(Vote::grant()),
            Reply::Deny => Some(Vote::deny()),
            Reply::Abstain => Some(Vote::abstain()),
            Reply::Vote(vote) => Some(vote.clone()),
            _ => None,
        };
        reply
    }
}

async fn reply_of_one_voter(
    ballots: &mut [Ballot<'_>],
    subject: &(dyn Any + Send + Sync),
) -> Reply {
    let mut denial = None::<Denial>;
    for ballot in ballots {
        let reply = ballot.reply(subject).await;
        match (ballot.choice(), ballot.binding.voter.is_veto()) {
            (None, _) | (Some(Choice::Deny), true) | (Some(Choice::Grant), false) => return reply,
            (Some(Choice::Deny), false) => {
                let own = ballot.vote.clone().map(Vote::into_denial);
                denial.get_or_insert_default().add(own.unwrap_or_default());
            }
            _ => {}
        }
    }
    Ok(denial.map_or(Vote::abstain(), Vote::denying)).into()
}
