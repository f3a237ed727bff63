//! A route together with everything that protects it.

use axum::http::{Method, Request};

use super::check::{Check, Guards};
use super::fit::{Fit, Fitter};
use super::template::{Reading, Template};
use crate::authorization::PUBLIC;
use crate::http::access::{DeclaredRoute, Mark, Reach};
use crate::http::firewall::{BuiltFirewall, Shared};
use crate::http::{AccessRule, RequestInfo};

/// The indexes of the firewalls or rules that can match first. `None` means that a request can match none.
pub(super) type Candidates = Vec<Option<usize>>;

pub(super) struct Joined {
    pub(super) route: DeclaredRoute,
    /// The route's paths under `Reading::Usual`. `rules` is for that reading too.
    pub(super) templates: Vec<Template>,
    pub(super) firewalls: Candidates,
    pub(super) rules: Candidates,
    /// The candidate rules under each reading of the path. A request must pass under all readings.
    pub(super) rules_by_reading: Vec<Candidates>,
    pub(super) checks: Vec<Check>,
    /// Whether this route serves the second factor's form, which a pending login reaches whatever the
    /// rules say.
    pub(super) shows_the_code_form: bool,
}

pub(super) enum Protection {
    Sure,
    /// No unprotected request is known, but protection cannot be proven, for this reason.
    Unproven(&'static str),
    Lacking,
}

fn candidates(
    fitters: &mut [Fitter<'_>],
    route: &DeclaredRoute,
    templates: &[Template],
) -> Candidates {
    let mut found = Vec::new();
    for (index, fitter) in fitters.iter_mut().enumerate() {
        match fitter.fit(route.method.as_ref(), templates) {
            Fit::None => {}
            Fit::Some => found.push(Some(index)),
            Fit::All => return [found, vec![Some(index)]].concat(),
        }
    }
    [found, vec![None]].concat()
}

/// Sorted by path and method.
pub(super) fn join(shared: &Shared, routes: &[DeclaredRoute]) -> Vec<Joined> {
    let is_lax = shared.transport.allows_ambiguous_paths;
    let mut firewalls = Vec::from_iter(
        shared
            .firewalls
            .iter()
            .map(|it| Fitter::new(&it.matcher, is_lax)),
    );
    let mut rules = Vec::from_iter(shared.access.matchers().map(|it| Fitter::new(it, is_lax)));
    let guards = Guards::linked().without_shared_paths(routes);
    let mut all = Vec::from_iter(routes.iter().map(|route| {
        let as_sent = Template::of(route, is_lax);
        let read = |reading| Vec::from_iter(as_sent.iter().map(|it| it.read(reading, is_lax)));
        let (templates, mut readings) =
            (read(Reading::Usual), Vec::from(Reading::JUDGED.map(read)));
        readings.dedup();
        // A request whose readings have different firewalls gets a 400.
        let in_common = |mut one: Candidates, other: Candidates| {
            one.retain(|index| other.contains(index));
            one
        };
        let by_reading = readings
            .iter()
            .map(|it| candidates(&mut firewalls, route, it));
        Joined {
            firewalls: by_reading.reduce(in_common).unwrap_or_default(),
            rules: candidates(&mut rules, route, &templates),
            rules_by_reading: readings
                .iter()
                .map(|it| candidates(&mut rules, route, it))
                .collect(),
            checks: guards.checks_of(route),
            shows_the_code_form: false,
            route: route.clone(),
            templates,
        }
    }));
    for form in shared.firewalls.iter().flat_map(|it| &it.parts.code_form) {
        let is_fallback = |joined: &Joined| joined.route.reach == Reach::Fallback;
        let has_a_route = all
            .iter()
            .any(|it| !is_fallback(it) && it.serves_the_page(&form.form.page));
        for joined in all
            .iter_mut()
            .filter(|it| !(has_a_route && is_fallback(it)))
        {
            joined.shows_the_code_form |= joined.serves_the_page(&form.form.page);
        }
    }
    all.sort_by_cached_key(|joined| {
        (
            joined.route.shown_path(),
            joined.route.method_name().to_owned(),
        )
    });
    all
}

fn restricts_access(rule: &AccessRule) -> bool {
    let is_public = |attribute: &String| PUBLIC.contains(&&**attribute);
    let by_roles =
        (!rule.roles.is_empty() || rule.allow_if.is_some()) && !rule.roles.iter().any(is_public);
    by_roles || !rule.all_required().all(|it| PUBLIC.contains(&it))
}

fn all_restrict_access(shared: &Shared, rules: &[Option<usize>]) -> bool {
    rules.iter().all(
        |index| match index.and_then(|index| shared.access.rule(index)) {
            Some(rule) => restricts_access(rule),
            None => shared.access.denies_unmatched,
        },
    )
}

impl Joined {
    pub(super) fn each_firewall<'a>(
        &self,
        shared: &'a Shared,
    ) -> impl Iterator<Item = Option<&'a BuiltFirewall>> {
        self.firewalls
            .iter()
            .map(|index| shared.firewalls.get((*index)?))
    }

    /// Whether a `GET` of this local URL fits the route.
    pub(super) fn serves_the_page(&self, url: &str) -> bool {
        let path = Reading::Usual.of(url.split(['?', '#']).next().unwrap_or(url));
        self.route
            .method
            .as_ref()
            .is_none_or(|method| method == Method::GET)
            && self.templates.iter().any(|template| template.serves(&path))
    }

    fn is_protected_by_rules(&self, shared: &Shared) -> bool {
        self.rules_by_reading
            .iter()
            .any(|rules| all_restrict_access(shared, rules))
    }

    fn is_protected_by_the_layer(&self, shared: &Shared, by_rules: bool) -> bool {
        self.each_firewall(shared).all(|firewall| match firewall {
            Some(firewall) => firewall.has_security && (by_rules || firewall.refuses_guests),
            None => by_rules,
        })
    }

    /// Looks for an unprotected request by routing a few sample paths with escaped slashes through the
    /// layer.
    fn has_unprotected_sample(&self, shared: &Shared) -> bool {
        let meets_none = |path: String| {
            let request = Request::builder().method(self.route.method.clone().unwrap_or_default());
            let request = RequestInfo::read(&request.uri(path).body(()).ok()?, &shared.transport);
            let route = shared.route(&request.ok()?).ok()?;
            Some(
                !route.refuses_guests
                    && !route
                        .rules()
                        .any(|rule| all_restrict_access(shared, &[rule])),
            )
        };
        let templates = Template::of(&self.route, shared.transport.allows_ambiguous_paths);
        let paths = templates
            .iter()
            .flat_map(|it| ["1%2F1", "a%2Fa", "%2F"].map(|value| it.filled_with(value)));
        paths.filter_map(meets_none).any(|it| it)
    }

    /// Whether `CurrentUser` may be the only check that asks the voters about a request.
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

    /// Whether every request to this route must pass some check.
    pub(super) fn protection(&self, shared: &Shared) -> Protection {
        let mut checks = self.checks.iter().filter(|check| check.protects());
        if self.is_protected_by_the_layer(shared, self.is_protected_by_rules(shared))
            || checks.clone().any(|check| !check.is_ambiguous())
        {
            Protection::Sure
        } else if checks.next().is_some() {
            Protection::Unproven(
                "its guard is inside a function, where a namesake would have the same path; declare the handler in a module",
            )
        } else if self.is_protected_by_the_layer(shared, all_restrict_access(shared, &self.rules))
            && !self.has_unprotected_sample(shared)
        {
            Protection::Unproven(
                "its rules may miss a parameter with an escaped slash; let a rule's pattern take `/` there, or add a guard",
            )
        } else {
            Protection::Lacking
        }
    }

    /// Whether its requests may meet different rules.
    pub(super) fn has_partial_rules(&self) -> bool {
        self.rules.len() > 1
            || self
                .rules_by_reading
                .iter()
                .all(|rules| *rules != self.rules)
    }

    pub(super) fn firewall_names(&self, shared: &Shared) -> Vec<String> {
        let name = |firewall: Option<&BuiltFirewall>| match firewall {
            Some(firewall) if firewall.has_security => firewall.name.clone(),
            Some(firewall) => format!("{} (security off)", firewall.name),
            None => "none".to_owned(),
        };
        self.each_firewall(shared).map(name).collect()
    }

    /// Describes the candidate rules. It leaves out their line numbers, which would change the report
    /// with every edit above them.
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
        let text = |index: &Option<usize>| match index.and_then(|index| shared.access.rule(index)) {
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
        match (self.protection(shared), self.route.mark) {
            (Protection::Sure, _) => "protected",
            (_, Some(Mark::Public)) => "public",
            (_, Some(Mark::CheckedByHandler)) => "checked by its handler",
            (_, None) if self.has_partial_rules() => "partial",
            (_, None) => "unknown",
        }
    }
}
