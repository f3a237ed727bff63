//! A map of options. When it is dropped, every key that nobody asked for is a fault.

use std::cell::{Cell, RefCell};

use super::item::Item;
use crate::config::text::{Node, Origin};
use crate::name::{Quoted, mistyped};

pub(super) struct Section<'a> {
    pub(super) item: Item<'a>,
    asked: RefCell<Vec<&'static str>>,
    is_skipped: Cell<bool>,
    /// The advice for an unknown key, in a section to which Symfony's bundles can add keys.
    for_bundles: Cell<Option<&'static str>>,
}

/// Leaving out one of these options can let more people in, so a placeholder may not make it null or
/// empty.
const PROTECTIONS: &[&str] = &[
    "access_control",
    "access_decision_manager",
    "audience",
    "cache_pool",
    "claim",
    "claim_roles",
    "context",
    "delete_cookies",
    "deny_unmatched",
    "dn_string",
    "enable_authenticator_manager",
    "enabled",
    "enforce_at_jwt_type",
    "filter",
    "firewalls",
    "interval",
    "issuer",
    "max_sessions",
    "recent_authentication_lifetime",
    "require_token_type",
    "required_roles",
    "required_scopes",
    "requires",
    "two_factor",
    "very_recent_authentication_lifetime",
    "issuers",
    "lifetime",
    "max_age",
    "max_attempts",
    "provider",
    "query_string",
    "requires_channel",
    "role",
    "role_hierarchy",
    "samesite",
    "scoped",
    "secure",
    "service",
    "signature_properties",
    "stateless",
    "storage_service",
    "strategy",
    "strategy_service",
    "token_provider",
    "uid_key",
    "user_checker",
    "user_identifier",
    "user_identifier_claim",
];

/// Symfony takes `form-login` for `form_login`.
fn is_spelling(key: &Node, name: &str) -> bool {
    key.text()
        .is_some_and(|text| text.len() == name.len() && text.replace('-', "_") == name)
}

impl<'a> Item<'a> {
    pub(super) fn section(&self) -> Section<'a> {
        if !self.is_map() && !self.is_null() && !self.node.is_empty_list() {
            self.fault::<()>(format!(
                "`{}` must hold options",
                if self.path.is_empty() {
                    "security"
                } else {
                    &self.path
                }
            ));
        }
        Section::new(self.clone())
    }

    /// `~`, `true` or options switch a feature on; `false` and `enabled: false` switch it off.
    pub(super) fn feature(&self) -> Option<Section<'a>> {
        let section = match self.node.text() {
            Some(_) => self.flag()?.then(|| Section::new(self.clone()))?,
            None => self.section(),
        };
        if section.get("enabled").and_then(|item| item.flag()) == Some(false) {
            section.skip_the_rest();
            return None;
        }
        self.shown(true);
        Some(section)
    }
}

impl<'a> Section<'a> {
    pub(super) fn new(item: Item<'a>) -> Self {
        Self {
            item,
            asked: RefCell::default(),
            is_skipped: Cell::new(false),
            for_bundles: Cell::new(None),
        }
    }

    /// The option under any of its names, of which the first is shown. It may be null.
    pub(super) fn any_of(&self, names: &[&'static str]) -> Option<Item<'a>> {
        self.asked.borrow_mut().extend(names);
        #[cfg(test)]
        self.item
            .reading
            .notes
            .borrow_mut()
            .known_keys
            .extend(names);
        let shown = names.first()?;
        let mut found = self
            .item
            .node
            .entries()
            .iter()
            .filter(|(key, _)| names.iter().any(|name| is_spelling(key, name)));
        let (key, node) = found.next()?;
        if let Some((again, _)) = found.next() {
            self.item.child(again, shown, None).refuse(format!(
                "this is the same option as {}; keep one",
                Quoted(key.text().unwrap_or(shown))
            ));
        }
        Some(self.item.child(node, shown, None))
    }

    /// The option, unless it is absent or null.
    pub(super) fn get(&self, name: &'static str) -> Option<Item<'a>> {
        let item = self.any_of(&[name])?;
        let is_emptied = item.node.origin != Origin::File
            && (item.is_null() || item.node.is_empty_list() && name != "role_hierarchy");
        if is_emptied && PROTECTIONS.contains(&name) {
            return item.fault(format!(
                "a placeholder makes `{}` null or empty, which would switch it off; give it a value, or leave the option out",
                item.path
            ));
        }
        (!item.is_null()).then_some(item)
    }

    /// Whether the key is present. Unlike `get`, this does not mark the key as known.
    pub(super) fn has(node: &Node, name: &str) -> bool {
        Self::find(node, name).is_some()
    }

    pub(super) fn find<'n>(node: &'n Node, name: &str) -> Option<&'n Node> {
        node.entries()
            .iter()
            .find(|(key, _)| is_spelling(key, name))
            .map(|(_, value)| value)
    }

    pub(super) fn require(&self, name: &'static str) -> Option<Item<'a>> {
        self.get(name).or_else(|| {
            self.item
                .fault(format!("`{}` needs `{name}`", self.item.path))
        })
    }

    pub(super) fn feature(&self, name: &'static str) -> Option<Self> {
        self.any_of(&[name])?.feature()
    }

    /// Accepts boolean options that have no effect here.
    pub(super) fn ignore_flags(&self, names: &[&'static str]) {
        for item in names.iter().filter_map(|name| self.get(name)) {
            item.flag();
        }
    }

    /// Accepts any value for options that name a part of Symfony with no counterpart here, such as a
    /// cache.
    pub(super) fn ignore(&self, names: &[&'static str]) {
        names.iter().for_each(|name| drop(self.any_of(&[name])));
    }

    /// Refuses `false` for a protection that cannot be switched off.
    pub(super) fn always_on(&self, name: &'static str, why: &str) {
        if let Some(item) = self.get(name).filter(|item| item.flag() == Some(false)) {
            item.refuse_alone(format!(
                "`{name}: false` is not supported: {why}; remove it"
            ));
        }
    }

    /// Refuses an unsupported feature, unless it is `false` or has `enabled: false`.
    #[cfg(any(feature = "oidc", feature = "two-factor"))]
    pub(super) fn unsupported_switch(&self, name: &'static str, why: &str) {
        if let Some(options) = self.feature(name) {
            options.skip_the_rest();
            self.at_key(name)
                .refuse_alone(format!("`{name}` is not supported: {why}"));
        }
    }

    /// Refuses this section because a Cargo feature is off.
    #[allow(dead_code, reason = "a build with every feature lacks none")]
    pub(super) fn needs_feature(&self, feature: &str) {
        self.item
            .refuse(format!("this needs assize's feature `{feature}`"));
        self.skip_the_rest();
    }

    pub(super) fn may_hold_keys_of_bundles(&self, advice: &'static str) {
        self.for_bundles.set(Some(advice));
    }

    /// Refuses an unsupported option, unless it is `false`, null or empty.
    pub(super) fn unsupported(&self, name: &'static str, why: &str) {
        if self
            .get(name)
            .is_some_and(|item| !item.node.is_empty_list())
        {
            self.unsupported_feature(name, why);
        }
    }

    /// Refuses an unsupported feature, unless it is `false`. In Symfony, null would switch it on.
    pub(super) fn unsupported_feature(&self, name: &'static str, why: &str) {
        if self
            .any_of(&[name])
            .is_some_and(|item| item.node.text() != Some("false"))
        {
            self.at_key(name)
                .refuse_alone(format!("`{name}` is not supported: {why}"));
        }
    }

    pub(super) fn at_key(&self, name: &str) -> Item<'a> {
        let key = self
            .item
            .node
            .entries()
            .iter()
            .find(|(key, _)| is_spelling(key, name));
        key.map_or_else(
            || self.item.clone(),
            |(key, _)| self.item.child(key, name, None),
        )
    }

    pub(super) fn skip_the_rest(&self) {
        self.is_skipped.set(true);
    }
}

impl Drop for Section<'_> {
    fn drop(&mut self) {
        let asked = self.asked.take();
        let unknown = self.item.node.entries().iter().filter(|(key, _)| {
            !self.is_skipped.get() && !asked.iter().any(|name| is_spelling(key, name))
        });
        for (key, _) in unknown.take(super::reading::MOST_FINDINGS) {
            let name = key.text().unwrap_or("");
            let (item, quoted) = (self.item.child(key, name, None), Quoted(name));
            match (mistyped(name, asked.iter().copied()), self.for_bundles.get()) {
                (Some(near), _) => item.refuse(format!("unknown key {quoted}; did you mean `{near}`?")),
                (None, Some(advice)) => item.refuse_alone(format!(
                    "unknown key {quoted}; it is not Symfony's, so it is probably a third party's bundle's: {advice}"
                )),
                (None, None) => item.refuse(format!("unknown key {quoted}; `assize reference` lists the options")),
            }
        }
    }
}
