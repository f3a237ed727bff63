//! Lays one block over another, as Symfony's configuration tree does.

use std::collections::{HashMap, HashSet};

use super::{Fault, Node, Position, Resolver, Value};
use crate::name::Quoted;

#[derive(Default)]
pub(super) struct Merger<'r, 'a> {
    /// Unset while the parameters themselves are merged.
    pub(super) resolver: Option<&'r mut Resolver<'a>>,
    pub(super) faults: Vec<Fault>,
    pub(super) warnings: Vec<Fault>,
}

/// Whether an overlay's value takes the place of this one whole.
fn is_replaced(path: &[&str], base: &Node, overlay: &Node) -> bool {
    let kind = |provider: &Node| {
        provider
            .entries()
            .first()
            .and_then(|(key, _)| key.text().map(str::to_owned))
    };
    match path {
        ["parameters", _]
        | [
            "security",
            "password_hashers" | "encoders" | "role_hierarchy",
            _,
        ] => true,
        // Symfony refuses a provider of two kinds.
        ["security", "providers", _] => kind(overlay).is_some() && kind(base) != kind(overlay),
        // Our own lists.
        ["security", "providers", _, "ldap", "group_roles"] => true,
        _ => false,
    }
}

/// Whether Symfony adds an overlay's entries to this list.
fn is_added_to(path: &[&str]) -> bool {
    matches!(
        path,
        [
            "security",
            "firewalls",
            _,
            "custom_authenticators" | "custom_authenticator" | "methods" | "method"
        ] | [
            "security",
            "firewalls",
            _,
            _,
            "authenticators" | "delete_cookies" | "signature_properties" | "token_extractors"
        ] | [
            "security",
            "providers",
            _,
            _,
            "providers" | "default_roles" | "extra_fields"
        ] | ["security", "providers", _, "memory", "users", _, "roles"]
    )
}

/// A list's entries. One text may hold several between commas. `None` for what is no list.
fn entries_of(node: &Node) -> Option<Vec<Node>> {
    let entry = |text: &str| Node {
        value: Value::Text(text.trim().to_owned()),
        ..*node
    };
    match &node.value {
        Value::Null => Some(Vec::new()),
        Value::List(items) => Some(items.clone()),
        Value::Text(text) => Some(text.split(',').map(entry).collect()),
        Value::Map(_) | Value::Unresolved => None,
    }
}

impl Merger<'_, '_> {
    /// `path` holds the keys that lead to `base`.
    pub(super) fn merge(&mut self, base: &mut Node, overlay: &Node, path: &[&str]) {
        // A placeholder may stand for options, or for the `true` that leaves them alone.
        let mut resolved = None;
        if let Some(resolver) = &mut self.resolver {
            if let Some(options) = resolver
                .resolve_early(base)
                .filter(|node| !node.entries().is_empty())
            {
                *base = options;
            }
            if !base.entries().is_empty() {
                resolved = resolver.resolve_early(overlay);
            }
        }
        let overlay = resolved.as_ref().unwrap_or(overlay);
        if is_replaced(path, base, overlay) || matches!(base.value, Value::Null) {
            return base.clone_from(overlay);
        }
        if is_added_to(path)
            && let Some((kept, added)) = entries_of(base).zip(entries_of(overlay))
        {
            base.value = self.join(kept, added, path, overlay.position);
            return;
        }
        match (&mut base.value, &overlay.value) {
            (Value::List(_) | Value::Text(_), _) if path == ["security", "access_control"] => self.faults.push((
                overlay.position,
                "an overlay cannot replace or add to `access_control`; keep all rules in one place".to_owned(),
            )),
            // These switch a feature on, and leave its options alone.
            (Value::Map(_), Value::Null) => self.warn_of_kept_keys(base, overlay, path),
            (Value::Map(_), Value::Text(text)) if text == "true" => {}
            (Value::Map(_), Value::List(items)) if items.is_empty() => self.warn_of_kept_keys(base, overlay, path),
            (Value::Map(_), Value::Map(_)) => self.merge_maps(base, overlay, path),
            _ => base.clone_from(overlay),
        }
    }

    fn merge_maps(&mut self, base: &mut Node, overlay: &Node, path: &[&str]) {
        self.warn_of_kept_keys(base, overlay, path);
        let Value::Map(entries) = &mut base.value else {
            return;
        };
        let places: HashMap<_, _> = entries
            .iter()
            .enumerate()
            .filter_map(|(index, (key, _))| Some((key.text()?.to_owned(), index)))
            .collect();
        for (key, value) in overlay.entries() {
            let name = key.text().unwrap_or("");
            match places.get(name).and_then(|&place| entries.get_mut(place)) {
                Some((_, old)) => {
                    self.merge(old, value, &[path, &[&name.replace('-', "_")]].concat())
                }
                None if path == ["security", "firewalls"] => self.faults.push((
                    key.position,
                    "an overlay cannot add a firewall, because their order matters".to_owned(),
                )),
                None => entries.push((key.clone(), value.clone())),
            }
        }
    }

    fn join(
        &mut self,
        mut kept: Vec<Node>,
        added: Vec<Node>,
        path: &[&str],
        position: Position,
    ) -> Value {
        self.warn_of_kept(kept.iter(), added.iter(), path, position);
        let known: HashSet<_> = kept
            .iter()
            .filter_map(|entry| entry.text().map(str::to_owned))
            .collect();
        kept.extend(
            added
                .into_iter()
                .filter(|entry| entry.text().is_none_or(|text| !known.contains(text))),
        );
        Value::List(kept)
    }

    /// Inside a provider, where what stays is a user or a password that the overlay may mean to drop.
    fn warn_of_kept_keys(&mut self, base: &Node, overlay: &Node, path: &[&str]) {
        if matches!(path, ["security", "providers", _, ..]) {
            let (kept, added) = (base.entries().iter(), overlay.entries().iter());
            self.warn_of_kept(
                kept.map(|(key, _)| key),
                added.map(|(key, _)| key),
                path,
                overlay.position,
            );
        }
    }

    fn warn_of_kept<'n>(
        &mut self,
        base: impl Iterator<Item = &'n Node>,
        overlay: impl Iterator<Item = &'n Node>,
        path: &[&str],
        position: Position,
    ) {
        let repeated: HashSet<_> = overlay.filter_map(Node::text).collect();
        let kept = base
            .filter_map(Node::text)
            .filter(|name| !repeated.contains(name));
        let names = Vec::from_iter(kept.map(|name| Quoted(name).to_string())).join(", ");
        if !names.is_empty() {
            let message = format!(
                "as in Symfony, this adds to {} and so keeps {names}; repeat them here if that is meant, or else move them under `when@` blocks of their own",
                Quoted(&path.join("."))
            );
            self.warnings.push((position, message));
        }
    }
}
