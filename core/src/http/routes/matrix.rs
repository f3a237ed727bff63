//! For each route and each kind of visitor, whether they get in.

use std::collections::BTreeSet;

use super::check::{Check, on_the_request};
use super::joined::{Candidates, Joined};
use crate::authorization::{AUTHENTICATED, Authorizer, Forecast, ROLE_PREFIX, Security};
use crate::http::AccessRule;
use crate::http::access::Mark;
use crate::http::firewall::{BuiltFirewall, Shared};
use crate::identity::{Level, Recency, Token, User};

const USUAL_ROLE: &str = "ROLE_USER";

/// A user who has one role.
struct UserWithRole(String);

impl User for UserWithRole {
    fn identifier(&self) -> String {
        String::new()
    }

    fn roles(&self) -> Vec<String> {
        vec![self.0.clone()]
    }
}

pub(super) struct Visitor {
    pub(super) name: String,
    security: Security,
    /// The outcome of each access rule for this visitor.
    by_rule: Vec<Forecast>,
}

fn by_rule(rule: &AccessRule, security: &Security) -> Forecast {
    let demands = Vec::from_iter(rule.roles.iter().map(|role| on_the_request(role)));
    let first = match &rule.allow_if {
        Some(text) => security.forecast_with_expression(&demands, text),
        None if demands.is_empty() => Forecast::Open,
        None => security.forecast(&demands),
    };
    let further = rule
        .all_required()
        .map(|attribute| security.forecast(&[on_the_request(attribute)]));
    further.fold(first, Forecast::and)
}

fn known_roles(shared: &Shared, authorizer: &Authorizer, routes: &[Joined]) -> BTreeSet<String> {
    let of_rules = shared
        .access
        .rules()
        .flat_map(|rule| rule.roles.iter().chain(&rule.requires));
    let checks = routes.iter().flat_map(|joined| &joined.checks);
    let of_checks = checks
        .flat_map(|check| check.demands())
        .map(|demand| &demand.attribute);
    let asked = of_rules
        .chain(of_checks)
        .filter(|name| name.starts_with(ROLE_PREFIX) && *name != "ROLE_PREVIOUS_ADMIN");
    let listed = authorizer.0.known_roles.iter().flatten();
    let all = asked
        .chain(listed)
        .map(String::as_str)
        .chain(authorizer.role_hierarchy().names());
    // Always add `ROLE_USER`, so that a program without roles shows a logged-in user too.
    all.chain([USUAL_ROLE]).map(str::to_owned).collect()
}

pub(super) struct Visitors {
    pub(super) guest: Visitor,
    /// A guest with a pending second factor, if a firewall has a form for one.
    pub(super) pending: Option<Visitor>,
    pub(super) users: Vec<Visitor>,
    /// A user with each role who sends a token or a key. Such a login is never recent, and has passed
    /// no second factor.
    pub(super) bearers: Vec<Visitor>,
}

pub(super) fn visitors(shared: &Shared, routes: &[Joined]) -> Visitors {
    let authorizer = shared.guest.authorizer();
    let visitor = |name: &str, token| {
        let security = authorizer.security(token);
        Visitor {
            name: name.to_owned(),
            by_rule: shared
                .access
                .rules()
                .map(|rule| by_rule(rule, &security))
                .collect(),
            security,
        }
    };
    let remembered = visitor(
        "remembered",
        Token::remembered(UserWithRole(USUAL_ROLE.to_owned())),
    );
    let roles = known_roles(shared, authorizer, routes);
    let holders = roles
        .iter()
        .map(|role| visitor(role, Token::authenticated(UserWithRole(role.clone()))));
    let bearers = roles.iter().map(|role| {
        let mut token = Token::authenticated(UserWithRole(role.clone()));
        token.assurance.recency = Recency::Old;
        token.assurance.has_second_factor = false;
        visitor(role, token.with(crate::authorization::KnownAssurance))
    });
    let has_a_code_form = shared
        .firewalls
        .iter()
        .any(|it| it.parts.code_form.is_some());
    let mut pending = Token::anonymous();
    pending.assurance.is_pending = true;
    Visitors {
        guest: visitor("guest", Token::anonymous()),
        pending: has_a_code_form.then(|| visitor("pending", pending)),
        users: [remembered].into_iter().chain(holders).collect(),
        bearers: bearers.collect(),
    }
}

/// Combines the forecasts of alternatives, any one of which may apply to a request.
fn either(all: impl Iterator<Item = Forecast>) -> Forecast {
    let differ = |one: Forecast, other: Forecast| match (one, other) {
        (one, other) if one == other => one,
        (Forecast::Shut, kept) | (kept, Forecast::Shut) => {
            kept.and(Forecast::on("the request (partial)"))
        }
        (one, other) => one.and(other).and(Forecast::on("the request (partial)")),
    };
    all.reduce(differ).unwrap_or(Forecast::Shut)
}

impl Joined {
    fn forecast_of_rules(&self, shared: &Shared, visitor: &Visitor) -> Forecast {
        let of_one =
            |index: &Option<usize>| match index.and_then(|index| visitor.by_rule.get(index)) {
                Some(forecast) => forecast.clone(),
                None if shared.access.denies_unmatched => Forecast::Shut,
                None => Forecast::Open,
            };
        let of_a_reading = |rules: &Candidates| either(rules.iter().map(of_one));
        let each = self.rules_by_reading.iter().map(of_a_reading);
        match (
            each.fold(Forecast::Open, Forecast::and),
            of_a_reading(&self.rules),
        ) {
            (Forecast::Depends(_), usual @ Forecast::Depends(_)) => usual,
            (Forecast::Depends(_), _) => Forecast::on("escapes in the path"),
            (sure, _) => sure,
        }
    }

    pub(super) fn forecast(&self, shared: &Shared, visitor: &Visitor, guest: &Visitor) -> Forecast {
        let behind = |(index, takes_tokens): (&Option<usize>, bool)| {
            let firewall = index.and_then(|index| shared.firewalls.get(index));
            let remembers = |firewall: &BuiltFirewall| {
                !firewall.is_stateless
                    && shared
                        .sharing_logins_with(firewall)
                        .any(|it| it.parts.remember_me.is_some())
            };
            let is_known = firewall.is_some_and(|firewall| {
                firewall.has_security
                    && (takes_tokens || !firewall.is_stateless)
                    && (visitor.security.token().level() != Level::Remembered
                        || remembers(firewall))
            });
            let seen = if is_known { visitor } else { guest };
            let by_the_layer = match firewall {
                Some(firewall) if !firewall.has_security => Forecast::Open,
                _ if self.shows_the_code_form && seen.security.token().assurance.is_pending => {
                    Forecast::Open
                }
                Some(firewall)
                    if firewall.refuses_guests && seen.security.token().any_user().is_none() =>
                {
                    Forecast::Shut
                }
                _ => self.forecast_of_rules(shared, seen),
            };
            let as_a_user = self
                .rests_on_current_user(shared)
                .then(|| Check::Require(on_the_request(AUTHENTICATED)));
            self.checks
                .iter()
                .chain(&as_a_user)
                .fold(by_the_layer, |so_far, check| match so_far {
                    Forecast::Shut => so_far,
                    _ => so_far.and(check.forecast(&seen.security)),
                })
        };
        let unseen = match (self.route.mark, self.route.handler) {
            (Some(Mark::CheckedByHandler), _) => Forecast::on("its handler (unknown)"),
            _ if self.route.has_hidden_check => Forecast::on("a layer (unknown)"),
            (None, None) => Forecast::on("a service (unknown)"),
            _ => Forecast::Open,
        };
        let takes_tokens = self.takes_tokens(shared);
        let with_each = |index| takes_tokens.iter().map(move |&takes| (index, takes));
        either(self.firewalls.iter().flat_map(with_each).map(behind)).and(unseen)
    }
}
