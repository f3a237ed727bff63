//! Asks the voters of one question in turn, and counts their replies.

use std::any::Any;
use std::sync::Arc;

use super::group::Voters;
use super::shared::Found;
use super::{Binding, Denial, Question, Reply, Route, SharedReplies, Verdict};
use crate::authorization::failure::{Failure, FailureKind};
use crate::authorization::rule::EverySubject;
use crate::authorization::topic::Topic;
use crate::authorization::vote::Choice;
use crate::authorization::{CastVote, Tally, Vote, VoterInfo};

pub(crate) struct Count<'a> {
    question: &'a Question<'a>,
    tally: Tally,
    denial: Denial,
    /// Set by a veto or a failure, which no strategy can outvote.
    overruled: Option<Verdict>,
    /// Whether a `fallback` voter has granted or denied, which makes the attribute count as
    /// handled.
    is_claimed: bool,
    /// Filled only for a question that is being explained.
    votes: &'a mut Vec<CastVote>,
}

impl<'a> Count<'a> {
    #[inline]
    pub(crate) fn new(question: &'a Question<'a>, votes: &'a mut Vec<CastVote>) -> Self {
        let tally = question.security.frozen().counting.start();
        Self {
            question,
            tally,
            denial: Denial::PLAIN,
            overruled: None,
            is_claimed: false,
            votes,
        }
    }

    /// Asks the next voters, up to an async one, which it returns. `None` ends the count.
    #[inline]
    pub(super) fn ask_until_async<'v>(
        &mut self,
        voters: &mut Voters<'v>,
        subject: &dyn Any,
        shared: Option<&SharedReplies>,
    ) -> Option<&'v Binding> {
        let question = self.question;
        for binding in voters {
            let method = &binding.method;
            if method.signature.is_async {
                return Some(binding);
            }
            let ask = |subject| question.security.voting(|| method.ask(question, subject));
            let reply = shared.and_then(|shared| match shared.find(question, binding, subject) {
                Found::Reply(reply) => Some(reply),
                Found::TakesTheSubject => None,
                Found::NotAskedYet => shared.keep(question, binding, ask(&EverySubject), subject),
            });
            if self.add(binding, reply.unwrap_or_else(|| ask(subject))) {
                break;
            }
        }
        None
    }

    /// Counts one reply. Returns `true` when no further voter should be asked.
    #[inline(always)]
    pub(crate) fn add(&mut self, binding: &Binding, reply: Reply) -> bool {
        match self.question.nested_log {
            None => match reply.plain() {
                Ok(choice) => self.tally(binding, choice),
                Err(reply) => self.add_in_full(binding, reply),
            },
            Some(_) => self.add_in_full(binding, reply),
        }
    }

    #[inline(always)]
    fn tally(&mut self, binding: &Binding, choice: Choice) -> bool {
        if binding.voter.is_veto() {
            return choice == Choice::Deny && self.overrule(Verdict::Denied(Denial::PLAIN));
        }
        self.is_claimed |= binding.route == Route::Fallback && choice != Choice::Abstain;
        self.question
            .security
            .frozen()
            .counting
            .add(&mut self.tally, choice)
    }

    fn add_in_full(&mut self, binding: &Binding, reply: Reply) -> bool {
        let mut vote = Self::read(self.question, &binding.voter, reply);
        if let Ok(vote) = &mut vote
            && binding.voter.is_veto()
            && vote.choice == Choice::Grant
        {
            vote.choice = Choice::Abstain;
        }
        if let Some(log) = self.question.nested_log {
            self.votes.push(CastVote {
                voter: Arc::clone(&binding.voter),
                vote: vote
                    .as_ref()
                    .map(Vote::as_the_voter_cast_it)
                    .map_err(Failure::clone),
                remark: log.replace_remark(None).filter(|_| {
                    binding.method.signature.returns_a_relation
                        || vote.as_ref().is_ok_and(Vote::is_deny)
                }),
                nested: log.take(),
                elapsed: log.lap(),
            });
        }
        match vote {
            Err(failure) => self.overrule(Verdict::Failed(failure)),
            Ok(vote) if !vote.is_deny() => self.tally(binding, vote.choice),
            Ok(vote) if binding.voter.is_veto() => {
                self.overrule(Verdict::Denied(vote.into_denial()))
            }
            Ok(vote) => {
                self.denial.add(vote.into_denial());
                self.tally(binding, Choice::Deny)
            }
        }
    }

    #[inline]
    pub(crate) fn read(
        question: &Question<'_>,
        voter: &VoterInfo,
        reply: Reply,
    ) -> Result<Vote, Failure> {
        reply.into_vote()?.map_err(|error| {
            let (voter, topic) = (
                voter.name().to_owned(),
                Topic(question.attribute, question.subject_type).to_string(),
            );
            FailureKind::Voter {
                voter,
                topic,
                error,
            }
            .into()
        })
    }

    fn overrule(&mut self, verdict: Verdict) -> bool {
        self.overruled = Some(verdict);
        true
    }

    #[inline(always)]
    pub(crate) fn finish(self, is_covered: bool) -> Verdict {
        let counting = &self.question.security.frozen().counting;
        let (is_strict, is_covered) = (self.question.is_strict, is_covered || self.is_claimed);
        let verdict = self
            .overruled
            .unwrap_or_else(|| match counting.grants(&self.tally) {
                Some(true) if is_covered => Verdict::Granted,
                Some(true) => {
                    self.question.warn_of_unlisted_grant();
                    Verdict::Granted
                }
                Some(false) => Verdict::Denied(self.denial),
                None if counting.allow_if_all_abstain && (is_covered || !is_strict) => {
                    Verdict::Granted
                }
                None if is_covered => Verdict::Denied(Denial::PLAIN),
                None => Verdict::NoVoter,
            });
        // A misspelt nested check must stay an error, since its caller may negate it.
        match verdict {
            Verdict::Denied(_) if is_strict && !is_covered => Verdict::NoVoter,
            verdict => verdict,
        }
    }
}
