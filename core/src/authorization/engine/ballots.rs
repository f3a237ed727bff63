//! Turns the strategy into a formula, for rules and relations alike.

use super::{Binding, Question, Verdict};
use crate::authorization::Strategy;
use crate::authorization::rule::{Formula, Nested};

/// What the voters of one question say about every subject at once.
pub(super) struct Ballots<'a, L> {
    question: &'a Question<'a>,
    strategy: Strategy,
    is_covered: bool,
    /// One formula for each veto, which holds for the subjects that the veto does not deny.
    vetoes: Vec<Formula<L>>,
    others: Vec<Formula<L>>,
    /// Together, these hold for the rows on which no voter so far fails.
    #[cfg(feature = "sql")]
    answered: Vec<Formula<L>>,
}

impl<'a, L: Nested> Ballots<'a, L> {
    pub(super) fn new(question: &'a Question<'a>) -> Result<Self, Verdict> {
        let strategy = question.security.frozen().counting.built_in();
        let custom = || question.no_rule("the strategy is not a built-in one".to_owned());
        Ok(Self {
            question,
            strategy: strategy.ok_or_else(custom)?,
            is_covered: question.voters().is_covered,
            vetoes: Vec::new(),
            others: Vec::new(),
            #[cfg(feature = "sql")]
            answered: Vec::new(),
        })
    }

    /// The voter grants where `ballot` holds, and denies elsewhere. With `None`, it abstains.
    pub(super) fn add(&mut self, binding: &Binding, ballot: Option<Formula<L>>) {
        self.is_covered |= binding.voter.is_fallback() && ballot.is_some();
        match binding.voter.is_veto() {
            true => self.vetoes.extend(ballot),
            false => self.others.extend(ballot),
        }
    }

    /// Restricts `ballot` to the rows on which no earlier voter has failed.
    #[cfg(feature = "sql")]
    pub(super) fn if_reached(&self, ballot: Formula<L>) -> Formula<L>
    where
        L: Clone,
    {
        Formula::join(true, self.answered.iter().cloned().chain([ballot]))
    }

    /// The voter that was added last fails where `has_an_answer` does not hold. That ends a check,
    /// so no later voter may grant there.
    #[cfg(feature = "sql")]
    pub(super) fn fails_unless(&mut self, has_an_answer: Formula<L>) {
        match self.strategy {
            Strategy::Affirmative => self.answered.push(has_an_answer),
            Strategy::Consensus => self.vetoes.push(has_an_answer),
            // It must grant, or no later voter counts.
            Strategy::Unanimous | Strategy::Priority => {}
        }
    }

    /// The formula holds where the question is granted.
    pub(super) fn count(self) -> Result<Formula<L>, Verdict> {
        let (question, mut required, mut ballots) = (self.question, self.vetoes, self.others);
        let counting = &question.security.frozen().counting;
        if !self.is_covered {
            if question.is_strict || ballots.is_empty() && !counting.allow_if_all_abstain {
                return Err(question.report(Verdict::NoVoter));
            }
            if ballots.iter().any(Formula::may_hold) {
                question.warn_of_unlisted_grant();
            }
        }
        let needed = match self.strategy {
            _ if ballots.is_empty() => usize::from(!counting.allow_if_all_abstain),
            Strategy::Affirmative => 1,
            Strategy::Unanimous => ballots.len(),
            Strategy::Priority => {
                ballots.truncate(1);
                1
            }
            Strategy::Consensus if counting.allow_if_equal_granted_denied => {
                ballots.len().div_ceil(2)
            }
            Strategy::Consensus => ballots.len() / 2 + 1,
        };
        // A voter whose rule fails on a row refuses its check, so SQL must not fold that rule away.
        let keeps_failures = question.depth == 0 && ballots.iter().any(Formula::can_fail);
        required.push(match self.strategy {
            Strategy::Affirmative if keeps_failures => Formula::first_of(ballots),
            Strategy::Consensus if keeps_failures => Formula::at_least_of_all(needed, ballots),
            _ => Formula::at_least(needed, ballots),
        });
        Ok(Formula::at_least(required.len(), required))
    }
}
