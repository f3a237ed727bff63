//! `providers`.

use std::collections::HashMap;

use super::item::Item;
use super::section::Section;
use crate::authentication::{AnyProvider, ChainProvider, MemoryProvider, MemoryUser};
use crate::name::{Quoted, mistyped};

const KINDS: [&str; 7] = [
    "memory",
    "chain",
    "entity",
    "ldap",
    "id",
    "oidc",
    "lexik_jwt",
];
const LONGEST_CHAIN: usize = 16;

pub(super) type Providers = HashMap<String, AnyProvider>;

enum Described<'a> {
    Ready(AnyProvider),
    Chain(Item<'a>, Vec<String>),
}

/// Stands in for a provider that is unbound or at fault.
pub(super) fn empty_provider() -> AnyProvider {
    AnyProvider::new(ChainProvider::new())
}

pub(super) fn unknown<'n, T>(
    item: &Item<'_>,
    name: &str,
    known: impl Iterator<Item = &'n str>,
) -> Option<T> {
    let hint = mistyped(name, known.take(100)).map_or(String::new(), |near| {
        format!("; did you mean {}?", Quoted(near))
    });
    item.fault(format!("there is no provider {}{hint}", Quoted(name)))
}

pub(super) fn read(security: &Section<'_>) -> Providers {
    let entries = security
        .get("providers")
        .map(|item| item.entries(false))
        .unwrap_or_default();
    let described: HashMap<_, _> = entries
        .iter()
        .map(|(name, _, item)| {
            (
                *name,
                describe(item).unwrap_or_else(|| Described::Ready(empty_provider())),
            )
        })
        .collect();
    let link = |name: &str, item| {
        link(name, &described, &mut { LONGEST_CHAIN }, item).unwrap_or_else(empty_provider)
    };
    entries
        .iter()
        .map(|(name, _, item)| ((*name).to_owned(), link(name, item)))
        .collect()
}

/// Builds the provider `name`, following chains. `remaining` counts the providers still allowed, which also
/// stops a cycle.
fn link(
    name: &str,
    described: &HashMap<&str, Described<'_>>,
    remaining: &mut usize,
    referrer: &Item<'_>,
) -> Option<AnyProvider> {
    *remaining = remaining.checked_sub(1).or_else(|| {
        referrer.fault(format!(
            "this chain goes in a circle, or through more than {LONGEST_CHAIN} providers"
        ))
    })?;
    match described
        .get(name)
        .or_else(|| unknown(referrer, name, described.keys().copied()))?
    {
        Described::Ready(provider) => Some(provider.clone()),
        Described::Chain(item, names) => {
            let chain = names.iter().try_fold(ChainProvider::new(), |chain, name| {
                Some(chain.then(link(name, described, remaining, item)?))
            });
            chain.map(AnyProvider::new)
        }
    }
}

fn describe<'a>(item: &Item<'a>) -> Option<Described<'a>> {
    let section = item.section();
    section.may_hold_keys_of_bundles("write `id: NAME`, and bind a `UserProvider` to that name");
    let given = Vec::from_iter(
        KINDS
            .into_iter()
            .filter_map(|kind| Some((kind, section.any_of(&[kind])?))),
    );
    if given.is_empty() && !item.node.entries().is_empty() {
        // `Section` reports its keys as unknown when it is dropped.
        return None;
    }
    let [(kind, item)] = given.as_slice() else {
        return item.fault(format!(
            "`{}` must have exactly one of {}",
            item.path,
            KINDS.join(", ")
        ));
    };
    let provider = match *kind {
        "id" => bound!(item, provider),
        "memory" => memory(&item.section()),
        "entity" => {
            let entity = item.section();
            if let Some(manager) = entity.get("manager_name") {
                manager.note("the bound provider chooses its own database, so this has no effect");
            }
            let property = entity.get("property").and_then(|item| item.text());
            bound!(entity.require("class")?, entity).map(|make| make(property.as_deref()))
        }
        "chain" => {
            let names = item.section().require("providers")?;
            return names.list().map(|list| Described::Chain(names, list));
        }
        #[cfg(feature = "oidc")]
        "oidc" | "lexik_jwt" => item.feature().map(|options| {
            options.ignore(&["class"]);
            AnyProvider::new(crate::authentication::ClaimsProvider::new())
        }),
        #[cfg(not(feature = "oidc"))]
        "oidc" | "lexik_jwt" => item.fault("this needs assize's feature `oidc`"),
        #[cfg(feature = "ldap")]
        _ => super::ldap::provider(&item.section()),
        #[cfg(not(feature = "ldap"))]
        _ => item.fault("this needs assize's feature `ldap`"),
    };
    provider.map(Described::Ready)
}

fn memory(section: &Section<'_>) -> Option<AnyProvider> {
    section.item.shown(true);
    let user = |(name, _, item): (&str, _, Item<'_>)| {
        let (options, user) = (item.section(), MemoryUser::new(name));
        item.shown(true);
        let is_enabled = options.get("enabled").and_then(|item| item.flag());
        let user = is_enabled.into_iter().fold(user, MemoryUser::with_enabled);
        let user = options
            .get("password")
            .and_then(|item| item.secret())
            .into_iter()
            .fold(user, MemoryUser::with_password_hash);
        user.with_roles(
            options
                .get("roles")
                .and_then(|item| item.list())
                .unwrap_or_default(),
        )
    };
    let entries = section
        .get("users")
        .filter(|item| {
            let is_a_list = matches!(&item.node.value, crate::config::text::Value::List(users) if !users.is_empty());
            if is_a_list {
                item.refuse("write each user under their name, as in `users: { ann@example.com: { password: ... } }`");
            }
            !is_a_list
        })
        .map(|item| item.entries(false))
        .unwrap_or_default();
    MemoryProvider::new(entries.into_iter().map(user))
        .ok()
        .map(AnyProvider::new)
}
