//! A map of options. When it is dropped, every key that nobody asked for is a fault.

use std::cell::{Cell, RefCell};

use super::Item;
use crate::config::text::{Node, Origin};
use crate::name::{Quoted, nearest};

pub(super) struct Section<'a> {
    pub(super) item: Item<'a>,
    asked: RefCell<Vec<&'static str>>,
    is_skipped: Cell<bool>,
}

/// The options whose absence can let more people in than their presence.
const PROTECTIONS: &[&str] = &[
    "access_control",
    "access_decision_manager",
    "cache_pool",
    "context",
    "delete_cookies",
    "deny_unmatched",
    "dn_string",
    "enable_authenticator_manager",
    "enabled",
    "filter",
    "firewalls",
    "interval",
    "lifetime",
    "max_attempts",
    "provider",
    "query_string",
    "requires_channel",
    "role",
    "role_hierarchy",
    "samesite",
    "secure",
    "service",
    "signature_properties",
    "stateless",
    "strategy",
    "strategy_service",
    "token_provider",
    "uid_key",
    "user_checker",
    "user_identifier",
];

/// Symfony takes `form-login` for `form_login`.
fn is_spelling(key: &Node, name: &str) -> bool {
    key.text()
        .is_some_and(|text| text.len() == name.len() && text.replace('-', "_") == name)
}

impl<'a> Section<'a> {
    pub(super) fn new(item: Item<'a>) -> Self {
        Self {
            item,
            asked: RefCell::default(),
            is_skipped: Cell::new(false),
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

    /// Whether the key is there, without asking for it.
    pub(super) fn has(node: &Node, name: &str) -> bool {
        node.entries().iter().any(|(key, _)| is_spelling(key, name))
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

    /// A switch that changes nothing here.
    pub(super) fn harmless(&self, names: &[&'static str]) {
        for item in names.iter().filter_map(|name| self.get(name)) {
            item.flag();
        }
    }

    /// An option that we lack. It may only be `false` or null.
    pub(super) fn unsupported(&self, name: &'static str, why: &str) {
        if self.get(name).is_some() {
            self.unsupported_feature(name, why);
        }
    }

    /// Null would switch it on, so it may only be `false`.
    pub(super) fn unsupported_feature(&self, name: &'static str, why: &str) {
        if self
            .any_of(&[name])
            .is_some_and(|item| item.node.text() != Some("false"))
        {
            self.at_key(name)
                .refuse(format!("`{name}` is not supported: {why}"));
        }
    }

    fn at_key(&self, name: &str) -> Item<'a> {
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
        for (key, _) in unknown.take(super::MOST_FINDINGS) {
            let name = key.text().unwrap_or("");
            let hint = nearest(name, asked.iter().copied())
                .map_or("`assize reference` lists the options".to_owned(), |near| {
                    format!("did you mean `{near}`?")
                });
            self.item
                .child(key, name, None)
                .refuse(format!("unknown key {}; {hint}", Quoted(name)));
        }
    }
}
