//! A route together with everything that protects it.

use super::check::{Check, Guards};
use super::fit::{Fit, Fitter};
use super::template::Template;
use crate::authorization::PUBLIC;
use crate::http::AccessRule;
use crate::http::access::{DeclaredRoute, Mark};
use crate::http::firewall::{BuiltFirewall, Shared};

pub(super) struct Joined {
    pub(super) route: DeclaredRoute,
    pub(super) templates: Vec<Template>,
    /// The places of those that may be the first to match, here and below. `None` is that none does.
    pub(super) firewalls: Vec<Option<usize>>,
    pub(super) rules: Vec<Option<usize>>,
    pub(super) checks: Vec<Check>,
}

fn candidates(
    fitters: &mut [Fitter<'_>],
    route: &DeclaredRoute,
    templates: &[Template],
) -> Vec<Option<usize>> {
    let mut found = Vec::new();
    for (place, fitter) in fitters.iter_mut().enumerate() {
        match fitter.fit(route.method.as_ref(), templates) {
            Fit::None => {}
            Fit::Some => found.push(Some(place)),
            Fit::All => return [found, vec![Some(place)]].concat(),
        }
    }
    [found, vec![None]].concat()
}

/// Sorted by path and method.
pub(super) fn join(shared: &Shared, routes: &[DeclaredRoute]) -> Vec<Joined> {
    let mut firewalls = Vec::from_iter(
        shared
            .firewalls
            .iter()
            .map(|firewall| Fitter::new(&firewall.matcher)),
    );
    let mut rules = Vec::from_iter(shared.access.matchers().map(Fitter::new));
    let guards = Guards::linked().without_namesakes(routes);
    let mut all = Vec::from_iter(routes.iter().map(|route| {
        let templates = Template::of(route, shared.transport.allows_ambiguous_paths);
        Joined {
            firewalls: candidates(&mut firewalls, route, &templates),
            rules: candidates(&mut rules, route, &templates),
            checks: guards.checks_of(route),
            route: route.clone(),
            templates,
        }
    }));
    all.sort_by_cached_key(|joined| {
        (
            joined.route.shown_path(),
            joined.route.method_name().to_owned(),
        )
    });
    all
}

fn asks_for_something(rule: &AccessRule) -> bool {
    let is_public = |attribute: &String| PUBLIC.contains(&&**attribute);
    let by_roles =
        (!rule.roles.is_empty() || rule.allow_if.is_some()) && !rule.roles.iter().any(is_public);
    by_roles || !rule.requires.iter().all(is_public)
}

impl Joined {
    fn each_firewall<'a>(
        &self,
        shared: &'a Shared,
    ) -> impl Iterator<Item = Option<&'a BuiltFirewall>> {
        self.firewalls
            .iter()
            .map(|place| shared.firewalls.get((*place)?))
    }

    fn is_protected_by_rules(&self, shared: &Shared) -> bool {
        self.rules.iter().all(
            |place| match place.and_then(|place| shared.access.rule(place)) {
                Some(rule) => asks_for_something(rule),
                None => shared.access.denies_unmatched,
            },
        )
    }

    /// Whether a request may meet the voters in `CurrentUser` and nowhere else.
    pub(super) fn rests_on_current_user(&self, shared: &Shared) -> bool {
        let is_current_user = |check: &Check| matches!(check, Check::CurrentUser);
        self.checks.iter().any(is_current_user)
            && self
                .checks
                .iter()
                .all(|check| is_current_user(check) || !check.protects())
            && self.route.mark != Some(Mark::CheckedByHandler)
            && !self.route.has_hidden_check
            && !self.is_protected_by_rules(shared)
    }

    /// Whether some check stands before every one of its requests.
    pub(super) fn is_protected(&self, shared: &Shared) -> bool {
        let by_rules = self.is_protected_by_rules(shared);
        let by_the_layer = self.each_firewall(shared).all(|firewall| match firewall {
            Some(firewall) => firewall.has_security && (by_rules || firewall.refuses_guests),
            None => by_rules,
        });
        by_the_layer || self.checks.iter().any(Check::protects)
    }

    pub(super) fn firewall_names(&self, shared: &Shared) -> Vec<String> {
        let name = |firewall: Option<&BuiltFirewall>| match firewall {
            Some(firewall) if firewall.has_security => firewall.name.clone(),
            Some(firewall) => format!("{} (security off)", firewall.name),
            None => "none".to_owned(),
        };
        self.each_firewall(shared).map(name).collect()
    }

    /// Without the lines of a file, which would change a report with every edit above them.
    pub(super) fn rule_texts(&self, shared: &Shared, is_unanimous: bool) -> Vec<String> {
        if self
            .each_firewall(shared)
            .all(|firewall| firewall.is_some_and(|firewall| !firewall.has_security))
        {
            return Vec::new();
        }
        let partial = if self.rules.len() > 1 {
            " (partial)"
        } else {
            ""
        };
        let text = |place: &Option<usize>| match place.and_then(|place| shared.access.rule(place)) {
            Some(rule) => Some(
                AccessRule {
                    origin: None,
                    ..rule.clone()
                }
                .describe(is_unanimous),
            ),
            None => shared
                .access
                .denies_unmatched
                .then(|| "deny_unmatched".to_owned()),
        };
        self.rules
            .iter()
            .filter_map(text)
            .map(|text| text + partial)
            .collect()
    }

    pub(super) fn status(&self, shared: &Shared) -> &'static str {
        match self.route.mark {
            _ if self.is_protected(shared) => "protected",
            Some(Mark::Public) => "public",
            Some(Mark::CheckedByHandler) => "checked by its handler",
            None if self.rules.len() > 1 => "partial",
            None => "unknown",
        }
    }
}
