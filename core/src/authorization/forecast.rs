//! What a check will say, as far as that is known without asking the application's voters.

use std::collections::BTreeSet;

use super::topic::Demand;
use super::vote::Choice;
use super::voter::{ROLE_PREFIX, built_in_vote};
use super::{Authorizer, Security, Strategy, VoterInfo};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Forecast {
    Open,
    Shut,
    /// On each of these, in words.
    Depends(BTreeSet<String>),
}

impl Forecast {
    pub(crate) fn on(what: impl Into<String>) -> Self {
        Self::Depends([what.into()].into())
    }

    pub(crate) fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Shut, _) | (_, Self::Shut) => Self::Shut,
            (Self::Open, other) | (other, Self::Open) => other,
            (Self::Depends(one), Self::Depends(other)) => Self::Depends(&one | &other),
        }
    }

    pub(crate) fn or(self, other: Self) -> Self {
        match (self, other) {
            (Self::Open, _) | (_, Self::Open) => Self::Open,
            (Self::Shut, other) | (other, Self::Shut) => other,
            (one, other) => one.and(other),
        }
    }
}

impl Authorizer {
    /// Without a subject type, those for any type.
    fn voters_of(&self, Demand { attribute, subject }: &Demand) -> Vec<&VoterInfo> {
        let known = subject.map(|subject| subject.id);
        let every = self
            .voters()
            .filter_map(|voter| Some(voter.subject_type()?.id));
        let types = every
            .filter(|_| known.is_none())
            .chain([known.unwrap_or(std::any::TypeId::of::<()>())]);
        let bindings = types.flat_map(|id| self.0.table.voters(attribute, id));
        let mut voters = Vec::from_iter(bindings.map(|binding| &*binding.voter));
        if known.is_none() {
            // A voter on a trait is filed under its members.
            voters.extend(self.voters().filter(|voter| {
                voter.is_for_a_trait() && voter.attributes().len() == 0
                    || voter.attributes().any(|listed| listed == attribute)
            }));
        }
        voters
    }
}

impl Security {
    /// For one tally over all of `demands`, as an access rule takes it. No observer hears of it.
    pub(crate) fn forecast(&self, demands: &[Demand]) -> Forecast {
        let counting = &self.frozen().counting;
        let (mut vetoes, mut others) = (Forecast::Open, Forecast::Open);
        // The voter of levels is asked before the voter of roles.
        let mut votes = [None, None];
        for demand in demands {
            let attribute = &demand.attribute;
            for voter in self.authorizer().voters_of(demand) {
                let named = || Forecast::on(format!("{} for {attribute}", voter.name()));
                match built_in_vote(attribute, self) {
                    _ if voter.is_veto() => vetoes = vetoes.and(named()),
                    _ if !voter.is_built_in => others = others.and(named()),
                    None => others = others.and(Forecast::on(format!("the login for {attribute}"))),
                    Some(is_granted) => {
                        let [levels, roles] = &mut votes;
                        let is_role = attribute.starts_with(ROLE_PREFIX)
                            && attribute != "ROLE_PREVIOUS_ADMIN";
                        *if is_role { roles } else { levels }.get_or_insert(false) |= is_granted;
                    }
                }
            }
        }
        let mut tally = counting.start();
        for is_granted in votes.into_iter().flatten() {
            counting.add(
                &mut tally,
                if is_granted {
                    Choice::Grant
                } else {
                    Choice::Deny
                },
            );
        }
        let verdict = match (counting.built_in(), counting.grants(&tally)) {
            (None, _) => others.and(Forecast::on("the strategy")),
            (Some(Strategy::Affirmative), Some(true)) => Forecast::Open,
            (Some(Strategy::Unanimous), Some(false)) => Forecast::Shut,
            _ if others != Forecast::Open => others,
            (_, Some(true)) => Forecast::Open,
            (_, None) if counting.allow_if_all_abstain => Forecast::on("the strategy"),
            _ => Forecast::Shut,
        };
        verdict.and(vetoes)
    }

    /// The same with one more vote, which `text` casts.
    pub(crate) fn forecast_with_expression(&self, demands: &[Demand], text: &str) -> Forecast {
        let expression = Forecast::on(format!(
            "the expression `{}`",
            Vec::from_iter(text.split_whitespace()).join(" ")
        ));
        match (self.forecast(demands), self.frozen().counting.built_in()) {
            _ if demands.is_empty() => expression,
            (roles, Some(Strategy::Affirmative))
                if self.authorizer().voters().all(|voter| !voter.is_veto()) =>
            {
                roles.or(expression)
            }
            (roles, Some(Strategy::Unanimous)) => roles.and(expression),
            (Forecast::Depends(others), _) => Forecast::Depends(others).and(expression),
            (Forecast::Open, _) => Forecast::on("its roles").and(expression),
            (Forecast::Shut, _) => expression,
        }
    }
}
