//! `access_control`, and the conditions that firewalls share with it.

use std::sync::Arc;

use super::shadows::Shadows;
use super::{Item, Section};
use crate::expression::Expression;
use crate::http::{AccessRule, Conditions, Matcher};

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
    let text = item.text()?;
    if text.is_empty() {
        item.fault("an empty pattern would match every request; if that is meant, leave it out")
    } else {
        Some(text)
    }
}

/// A null condition would match everything, so only a path, host or port may be null.
pub(super) fn conditions(section: &Section<'_>, path_key: &'static str) -> Conditions {
    let mut conditions = Conditions::default();
    condition(
        &mut conditions,
        section.get(path_key),
        pattern,
        |all, path| all.path = Some(path),
    );
    condition(
        &mut conditions,
        section.get("host"),
        pattern,
        |all, host| all.host = Some(host),
    );
    condition(
        &mut conditions,
        section.any_of(&["methods", "method"]),
        |item| item.list(),
        |all, methods| all.methods = methods,
    );
    if let Some(item) = section.get("request_matcher") {
        conditions.test = Some(bound!(item, request_matcher).unwrap_or_else(|| Arc::new(|_| true)));
    }
    conditions
}

pub(super) fn read(security: &Section<'_>) -> Vec<AccessRule> {
    let mut shadows = Shadows::default();
    let items = security
        .get("access_control")
        .map(|item| item.items())
        .unwrap_or_default();
    items.iter().map(|item| rule(item, &mut shadows)).collect()
}

fn rule(item: &Item<'_>, shadows: &mut Shadows) -> AccessRule {
    let section = item.section();
    if item.is_null()
        || item.is_map()
            && item
                .node
                .entries()
                .iter()
                .all(|(_, value)| item.child(value, "", None).is_null())
        || matches!(&item.node.value, crate::config::text::Value::List(items) if items.is_empty())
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

    let mut rule = AccessRule::new().roles(
        section
            .any_of(&["roles", "role"])
            .and_then(|item| item.list())
            .unwrap_or_default(),
    );
    rule.conditions = conditions(&section, "path");
    rule.conditions.port = section.get("port").and_then(|item| item.number());
    condition(
        &mut rule.conditions,
        section.any_of(&["ips", "ip"]),
        |item| item.list(),
        |all, ips| all.ips = ips,
    );
    rule.requires_channel = section
        .get("requires_channel")
        .and_then(|item| item.choice(&[("https", "https"), ("http", "http")]))
        .map(str::to_owned);
    rule.allow_if = section.any_of(&["allow_if"]).and_then(|item| {
        let text = item.text()?;
        Expression::parse(&text).map_or_else(
            |error| item.fault(format!("in `allow_if`, {error}")),
            |_| Some(text),
        )
    });
    rule.origin = Some(format!(
        "{}:{}",
        item.reading.source.name, item.node.position.line
    ));
    shadows.add(item, &rule.conditions, "rule");
    rule
}
