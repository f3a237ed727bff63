//! `access_control`, and the conditions that firewalls share with it.

use std::sync::Arc;

use super::defaults;
use super::item::Item;
use super::section::Section;
use super::shadows::{Shadows, prefix};
use crate::authorization::PUBLIC;
use crate::config::text::{Origin, Value};
use crate::expression::Expression;
use crate::http::{AccessRule, Channel, Conditions, Firewall, Matcher};
use crate::name::{Quoted, nearest};

const METHODS: [&str; 9] = [
    "GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "TRACE", "CONNECT",
];

/// Sets one condition, and tries it alone so that a fault has its own position.
fn condition<T: Clone>(
    conditions: &mut Conditions,
    item: Option<Item<'_>>,
    read: impl FnOnce(&Item<'_>) -> Option<T>,
    set: fn(&mut Conditions, T),
) {
    let Some((item, value)) = item.and_then(|item| read(&item).map(|value| (item, value))) else {
        return;
    };
    let mut alone = Conditions::default();
    set(&mut alone, value.clone());
    if let Err(fault) = Matcher::new(&alone) {
        item.refuse(fault);
    }
    set(conditions, value);
}

fn pattern(item: &Item<'_>) -> Option<String> {
    if let Value::List(nodes) = &item.node.value {
        let each = item
            .items()
            .iter()
            .map(|item| Some(format!("(?:{})", pattern(item)?)))
            .collect::<Option<Vec<_>>>()?;
        return match nodes.is_empty() {
            true => item.fault("an empty list of patterns would match every request; if that is meant, leave it out"),
            false => Some(each.join("|")),
        };
    }
    match item.text()? {
        text if text.is_empty() => {
            item.fault("an empty pattern would match every request; if that is meant, leave it out")
        }
        text if text.trim() != text => item.fault(
            "this pattern starts or ends with a space or a line break, so it would not match",
        ),
        text => {
            warn_of_a_placeholder(item, &text);
            Some(text)
        }
    }
}

/// Warns if a parameter or a variable has left an undefined `%name%` in `text`, which then matches no
/// real request.
fn warn_of_a_placeholder(item: &Item<'_>, text: &str) {
    let is_name = |name: &&str| {
        let is_escape = name
            .get(..2)
            .is_some_and(|digits| hex::decode(digits).is_ok())
            && name.len() == 2;
        !is_escape
            && name.starts_with(|c: char| c.is_alphabetic() || c == '_')
            && name
                .chars()
                .all(|c| c.is_alphanumeric() || "_.-:()".contains(c))
    };
    let mut between = text
        .split('%')
        .skip(1)
        .take(text.matches('%').count().saturating_sub(1));
    if let Some(name) = between
        .find(is_name)
        .filter(|_| item.node.origin != Origin::File)
    {
        item.warn(format!(
            "`%{name}%` is left in `{}` as it is; if it is a parameter, define it",
            item.path
        ));
    }
}

fn ips(item: &Item<'_>) -> Option<Vec<String>> {
    match item.list()? {
        ips if ips.is_empty() => item.fault(
            "an empty list of addresses would match every client; if that is meant, leave it out",
        ),
        ips => Some(ips),
    }
}

fn methods(item: &Item<'_>) -> Option<Vec<String>> {
    let methods = item.list()?;
    if methods.is_empty() {
        item.warn("an empty list matches every method; if that is meant, leave it out".to_owned());
    }
    for method in methods
        .iter()
        .filter(|method| !METHODS.contains(&&*method.to_uppercase()))
    {
        match nearest(method, METHODS.into_iter()) {
            Some(near) => item.refuse(format!(
                "{} is not a method; did you mean {near}?",
                Quoted(method)
            )),
            None => item.warn(format!("{} is not a standard method", Quoted(method))),
        }
    }
    Some(methods)
}

/// The option, unless it is absent or written as null. A null from a placeholder is kept so that
/// reading it fails, since dropping a condition would widen the match.
fn given<'a>(section: &Section<'a>, name: &'static str) -> Option<Item<'a>> {
    section
        .any_of(&[name])
        .filter(|item| !item.is_null() || item.node.origin != Origin::File)
}

pub(super) fn conditions(section: &Section<'_>, path_key: &'static str) -> Conditions {
    let mut conditions = Conditions::default();
    condition(
        &mut conditions,
        given(section, path_key),
        pattern,
        |all, path| all.path = Some(path),
    );
    condition(
        &mut conditions,
        given(section, "host"),
        pattern,
        |all, host| all.host = Some(host),
    );
    condition(
        &mut conditions,
        section.any_of(&["methods", "method"]),
        methods,
        |all, methods| all.methods = methods,
    );
    if let Some(item) = given(section, "request_matcher") {
        conditions.test = Some(bound!(item, request_matcher).unwrap_or_else(|| Arc::new(|_| true)));
    }
    conditions
}

pub(super) fn read(security: &Section<'_>, firewalls: &[Firewall]) -> Vec<AccessRule> {
    let mut shadows = Shadows::default();
    let items = security
        .get("access_control")
        .map(|item| item.items())
        .unwrap_or_default();
    let firewalls = Vec::from_iter(
        firewalls
            .iter()
            .filter_map(|firewall| Matcher::new(&firewall.conditions).ok()),
    );
    let read = |item| {
        let rule = rule(item, &mut shadows);
        let (start, is_enough) = prefix(rule.conditions.path.as_deref());
        let is_open = rule.roles.iter().any(|role| PUBLIC.contains(&&**role));
        defaults::rule(
            item,
            &rule,
            &firewalls,
            (is_enough && !is_open).then_some(start),
        );
        rule
    };
    items.iter().map(read).collect()
}

fn rule(item: &Item<'_>, shadows: &mut Shadows) -> AccessRule {
    let section = item.section();
    if item.is_null()
        || item.is_map()
            && item.node.entries().iter().all(|(_, value)| {
                item.child(value, "", None).is_null() && value.origin == Origin::File
            })
        || item.node.is_empty_list()
    {
        item.refuse(
            "this rule is empty, so it would let every request through; is a `-` too many?",
        );
    }
    section.unsupported("route", "the layer runs before the router; match by `path`");
    section.unsupported(
        "attributes",
        "the layer runs before the router; use a `request_matcher`",
    );

    let roles = section.any_of(&["roles", "role"]);
    let mut rule = AccessRule::new();
    // Set the field directly, since `roles()` refuses the `[]` that a file may have.
    rule.roles = roles.as_ref().and_then(Item::list).unwrap_or_default();
    rule.requires = section
        .get("requires")
        .and_then(|item| item.some_values())
        .unwrap_or_default();
    if let Some(item) = section.any_of(&["scopes"]) {
        rule.limit.scopes = item.some_values().unwrap_or_default();
    }
    rule.limit.is_for_sessions_only = given(&section, "sessions_only")
        .and_then(|item| item.flag())
        .unwrap_or_default();
    if let Err(fault) = rule.limit.check() {
        item.refuse(fault);
    }
    rule.conditions = conditions(&section, "path");
    rule.conditions.port = given(&section, "port").and_then(|item| item.number());
    condition(
        &mut rule.conditions,
        section.any_of(&["ips", "ip"]),
        ips,
        |all, ips| all.ips = ips,
    );
    rule.requires_channel = section
        .get("requires_channel")
        .and_then(|item| item.choice(&[("https", Channel::Https), ("http", Channel::Http)]));
    // `allow_if: ~` is Symfony's default, but is accepted only beside roles. Otherwise a forgotten
    // expression would let everyone in.
    let is_left_out = |item: &Item<'_>| {
        item.is_null() && item.node.origin == Origin::File && !rule.roles.is_empty()
    };
    rule.allow_if = section.any_of(&["allow_if"]).filter(|item| !is_left_out(item)).and_then(|item| {
        if item.node.origin == Origin::Environment {
            return item.fault_whatever_the_value("a variable would become part of the expression's code, and be shown with it; use `ips`, or a voter");
        }
        let text = item.text()?;
        warn_of_a_placeholder(&item, &text);
        Expression::parse(&text).map_or_else(
            |error| item.fault(format!("in `allow_if`, {error}")),
            |_| Some(text),
        )
    });
    if let Some(warning) = rule.settle_public_access() {
        item.warn(warning);
    }
    let is_only_about_the_channel = roles.is_none() && rule.requires_channel.is_some();
    if rule.roles.is_empty()
        && rule.all_required().next().is_none()
        && rule.allow_if.is_none()
        && !is_only_about_the_channel
    {
        item.warn("this rule asks for nothing, so it lets everyone in; if that is meant, write `roles: PUBLIC_ACCESS`".to_owned());
    }
    item.locates_rule();
    rule.origin = Some(format!(
        "{}:{}",
        item.reading.source.name, item.node.position.line
    ));
    shadows.add(item, &rule.conditions, "rule");
    rule
}
