//! A decision about every subject at once: the voters' rules, counted into one.

use std::any::Any;

use super::ballots::Ballots;
use super::{Binding, Call, Count, Question, Reply, Verdict};
use crate::authorization::failure::FailureKind;
use crate::authorization::rule::{AnyRule, EverySubject};
use crate::authorization::topic::Topic;
use crate::authorization::{Rule, Vote};

/// What one voter says about every subject at once.
pub(super) enum Ballot {
    Abstain,
    /// A grant or a denial.
    Constant(Vote),
    Rule(Box<dyn AnyRule>),
    #[cfg(feature = "sql")]
    Relation(Box<crate::authorization::relation::Definition>),
}

impl Question<'_> {
    pub(crate) fn no_rule(&self, why: String) -> Verdict {
        let topic = Topic(self.attribute, self.subject_type).to_string();
        let form = if self.depth == 0 { "SQL" } else { "a rule" };
        self.report(Verdict::Failed(
            FailureKind::NoRule { topic, form, why }.into(),
        ))
    }

    pub(super) fn unusable_voter(&self, binding: &Binding, what: &str) -> Verdict {
        self.no_rule(format!("voter {} {what}", binding.voter.name()))
    }

    /// Refuses a voter whose signature shows that it reads the subject.
    pub(super) fn without_a_subject(&self, binding: &Binding) -> Result<(), Verdict> {
        match binding.voter.can_do_without_a_subject() {
            true if binding.method.signature.takes_the_subject => Err(self.needs_a_subject(binding)),
            true => Ok(()),
            false => Err(self.unusable_voter(
                binding,
                "is written by hand and may read the subject; if it does not, say so with `Support::ignores_subject`",
            )),
        }
    }

    fn needs_a_subject(&self, binding: &Binding) -> Verdict {
        let what = if binding.method.signature.returns_a_relation {
            "returns a `Relation`, so its method must leave out the subject"
        } else if binding.voter.is_for_a_trait() {
            "needs the subject, which it knows only by a trait; check the rows with `try_filter`, or give it `types = [...]` and a generic method that returns a `Rule`"
        } else {
            "needs the subject; let its method leave it out and return a `Rule`"
        };
        self.unusable_voter(binding, what)
    }

    pub(super) async fn ballot(&self, binding: &Binding, call: &Call) -> Result<Ballot, Verdict> {
        self.without_a_subject(binding)?;
        Ok(
            match self.ask_unshared(binding, &EverySubject, call).await {
                Reply::NeedsSubject => return Err(self.needs_a_subject(binding)),
                Reply::Rule(rule) => Ballot::Rule(rule),
                #[cfg(feature = "sql")]
                Reply::Relation(relation) => Ballot::Relation(relation),
                other => match Count::read(self, &binding.voter, other) {
                    Ok(vote) if vote.is_abstain() => Ballot::Abstain,
                    Ok(vote) => Ballot::Constant(vote),
                    Err(failure) => return Err(self.report(Verdict::Failed(failure))),
                },
            },
        )
    }

    /// Every voter is asked, so that a mistake shows whoever the user is.
    pub(crate) async fn rule_async<S: Any>(&self, call: &Call) -> Result<Rule<S>, Verdict> {
        let mut ballots = Ballots::new(self)?;
        for binding in self.voters() {
            let rule = match self.ballot(binding, call).await? {
                Ballot::Abstain => None,
                Ballot::Constant(vote) => Some(Rule::when(vote.is_grant())),
                Ballot::Rule(rule) => match (rule as Box<dyn Any>).downcast() {
                    Ok(rule) => Some(*rule),
                    Err(_) => {
                        return Err(
                            self.unusable_voter(binding, "returned a rule for another type")
                        );
                    }
                },
                #[cfg(feature = "sql")]
                Ballot::Relation(relation) => {
                    let user = self.security.token().any_user().map(|user| user as _);
                    let what =
                        "returns a `Relation`; return one here too, with `Relation::granted`";
                    Some(Rule::when(
                        relation
                            .for_user(user)
                            .ok_or_else(|| self.unusable_voter(binding, what))?,
                    ))
                }
            };
            ballots.add(binding, rule.map(Rule::into_formula));
        }
        ballots.count().map(Rule::of)
    }

    pub(crate) fn rule<S: Any>(&self) -> Result<Rule<S>, Verdict> {
        match self.voters().async_voter() {
            Some(voter) => Err(self.needs(voter)),
            None => self.run_without_waiting(self.rule_async(&Call::default()))?,
        }
    }
}
