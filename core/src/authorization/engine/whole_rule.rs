//! A decision about every subject at once: the voters' rules, counted into one.

use std::any::Any;

use super::{Binding, Call, Count, Question, Reply, Verdict};
use crate::authorization::failure::FailureKind;
use crate::authorization::rule::EverySubject;
use crate::authorization::topic::Topic;
use crate::authorization::{Rule, Strategy};

impl Question<'_> {
    pub(crate) fn no_rule(&self, why: String) -> Verdict {
        let topic = Topic(self.attribute, self.subject_type).to_string();
        let form = if self.depth == 0 { "SQL" } else { "a rule" };
        self.report(Verdict::Failed(
            FailureKind::NoRule { topic, form, why }.into(),
        ))
    }

    /// The subjects that a voter grants; it denies the others. `None` abstains on all.
    async fn ballot<S: Any>(
        &self,
        binding: &Binding,
        call: &Call,
    ) -> Result<Option<Rule<S>>, Verdict> {
        let lacking = |what| self.no_rule(format!("voter {} {what}", binding.voter.name()));
        if !binding.voter.can_do_without_a_subject() {
            return Err(lacking(
                "is written by hand and may read the subject; if it does not, say so with `Support::ignores_subject`",
            ));
        }
        Ok(match self.ask_anew(binding, &EverySubject, call).await {
            Reply::NeedsSubject if binding.voter.is_for_a_trait() => {
                return Err(lacking(
                    "needs the subject, which it knows only by a trait; check the rows with `try_filter`, or give each type a voter that returns a `Rule`",
                ));
            }
            Reply::NeedsSubject => {
                return Err(lacking(
                    "needs the subject; let its method leave it out and return a `Rule`",
                ));
            }
            Reply::Rule(rule) => {
                let typed = (rule as Box<dyn Any>).downcast();
                Some(*typed.map_err(|_| lacking("returned a rule for another type"))?)
            }
            other => match Count::read(self, &binding.voter, other) {
                Ok(vote) => (!vote.is_abstain()).then(|| Rule::when(vote.is_grant())),
                Err(failure) => return Err(self.report(Verdict::Failed(failure))),
            },
        })
    }

    /// Every voter is asked, so that a mistake shows whoever the user is.
    pub(crate) async fn rule_async<S: Any>(&self, call: &Call) -> Result<Rule<S>, Verdict> {
        let (voters, counting) = (self.voters(), &self.security.frozen().counting);
        let strategy = counting.built_in();
        let strategy = strategy
            .ok_or_else(|| self.no_rule("the strategy is not a built-in one".to_owned()))?;
        let mut is_covered = voters.is_covered;
        let (mut unvetoed, mut ballots) = (Vec::new(), Vec::new());
        for binding in voters {
            let ballot = self.ballot(binding, call).await?;
            is_covered |= binding.voter.is_fallback() && ballot.is_some();
            if binding.voter.is_veto() {
                &mut unvetoed
            } else {
                &mut ballots
            }
            .extend(ballot);
        }
        if !is_covered && (self.is_strict || ballots.is_empty() && !counting.allow_if_all_abstain) {
            return Err(self.report(Verdict::NoVoter));
        }
        if !is_covered && ballots.iter().any(Rule::may_hold) {
            self.warn_of_unlisted_grant();
        }
        let needed = match strategy {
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
        let keeps_failures = self.depth == 0 && ballots.iter().any(Rule::can_fail);
        unvetoed.push(match strategy {
            Strategy::Affirmative if keeps_failures => Rule::first_of(ballots),
            Strategy::Consensus if keeps_failures => Rule::at_least_of_all(needed, ballots),
            _ => Rule::at_least(needed, ballots),
        });
        Ok(Rule::at_least(unvetoed.len(), unvetoed))
    }

    pub(crate) fn rule<S: Any>(&self) -> Result<Rule<S>, Verdict> {
        match self.voters().async_voter() {
            Some(voter) => Err(self.needs(voter)),
            None => self.at_once(self.rule_async(&Call::default()))?,
        }
    }
}
