//! A decision about every subject at once: the voters' rules, counted into one.

use std::any::Any;

use super::ballots::Ballots;
use super::{Binding, Call, Count, Question, Reply, Verdict};
use crate::authorization::Rule;
use crate::authorization::failure::FailureKind;
use crate::authorization::rule::EverySubject;
use crate::authorization::topic::Topic;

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
        let mut ballots = Ballots::new(self)?;
        for binding in self.voters() {
            let ballot = self.ballot(binding, call).await?;
            ballots.add(binding, ballot.map(Rule::into_formula));
        }
        ballots.count().map(Rule::of)
    }

    pub(crate) fn rule<S: Any>(&self) -> Result<Rule<S>, Verdict> {
        match self.voters().async_voter() {
            Some(voter) => Err(self.needs(voter)),
            None => self.at_once(self.rule_async(&Call::default()))?,
        }
    }
}
