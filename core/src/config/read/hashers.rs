//! `password_hashers`.

use std::collections::HashMap;

use super::item::Item;
use super::section::Section;
use crate::authentication::MemoryUser;
use crate::name::Quoted;
use crate::password::{Algorithm, Hasher, Hashers, HashersBuilder};

const LONGEST_CHAIN: usize = 16;

/// A hasher without its chain, and the names in its `migrate_from`.
type Described<'a> = (Hasher, Option<(Item<'a>, Vec<String>)>);

pub(super) fn read(security: &Section<'_>) -> HashersBuilder {
    let entries = security
        .any_of(&["password_hashers", "encoders"])
        .filter(|item| !item.is_null())
        .map(|item| item.entries(false))
        .unwrap_or_default();
    let mut has_default = false;
    let described: HashMap<_, _> = entries
        .iter()
        .map(|(name, _, item)| (*name, describe(item)))
        .collect();
    entries
        .iter()
        .fold(Hashers::builder(), |builder, (name, key, item)| {
            let Some(hasher) = chain(name, &described, &mut { LONGEST_CHAIN }, item) else {
                return builder;
            };
            if let Err(error) = Hashers::builder().default(hasher.clone()).build() {
                error.placed().iter().for_each(|problem| key.refuse(&*problem.fault));
            }
            if has_default && name.contains('\\') {
                key.differs_from_symfony(
                    "Symfony takes the first entry that fits a user, so it would never reach this one, but here it counts; \
                     move it above the entry for every user, or remove it".to_owned(),
                );
            }
            match name
                .trim_start_matches('\\')
                .strip_prefix(r"Symfony\Component\")
            {
                Some(
                    r"Security\Core\User\PasswordAuthenticatedUserInterface"
                    | r"Security\Core\User\UserInterface",
                ) => {
                    if std::mem::replace(&mut has_default, true) {
                        key.refuse("an earlier entry already covers every user; keep one");
                    }
                    builder.default(hasher)
                }
                Some(r"Security\Core\User\InMemoryUser" | r"Security\Core\User\User") => {
                    builder.for_user::<MemoryUser>(hasher)
                }
                #[cfg(feature = "ldap")]
                Some(r"Ldap\Security\LdapUser") => {
                    builder.for_user::<crate::backend::ldap::LdapUser>(hasher)
                }
                _ if !name.contains('\\') => builder.named(*name, hasher),
                _ => match key.bound_as(name, "user_class", |bindings| &bindings.user_class) {
                    Some((id, type_name)) => builder.for_type(id, type_name, hasher),
                    None => builder,
                },
            }
        })
}

/// In a file, PBKDF2 has 5,000 iterations by default.
fn with_defaults(algorithm: Algorithm) -> Hasher {
    Hasher::new(algorithm).iterations(5000)
}

fn describe<'a>(item: &Item<'a>) -> Described<'a> {
    let algorithm = |item: &Item<'_>| item.choice(&Algorithm::NAMED).map(with_defaults);
    if !item.is_map() {
        return (
            algorithm(&item.child(item.node, "algorithm", None)).unwrap_or_default(),
            None,
        );
    }
    let section = item.section();
    // Symfony 4 has it, and ignores it.
    section.ignore(&["threads"]);
    let mut hasher = match section.get("id") {
        Some(id) => bound!(id, password_hasher),
        None => section
            .require("algorithm")
            .and_then(|item| algorithm(&item)),
    }
    .unwrap_or_default();
    set!(hasher, section; cost: number, time_cost: number, memory_cost: number, iterations: number, key_length: number, encode_as_base64: flag, ignore_case: flag);
    if let Some(digest) = section
        .get("hash_algorithm")
        .and_then(|item| item.choice(&Algorithm::NAMED))
    {
        hasher = hasher.hash_algorithm(digest);
    }
    (
        hasher,
        section
            .get("migrate_from")
            .and_then(|item| item.list().map(|names| (item, names))),
    )
}

/// Builds the hasher `name` with its `migrate_from` chain. `remaining` counts the hashers still allowed,
/// which also stops a cycle.
fn chain(
    name: &str,
    described: &HashMap<&str, Described<'_>>,
    remaining: &mut usize,
    referrer: &Item<'_>,
) -> Option<Hasher> {
    *remaining = remaining.checked_sub(1).or_else(|| {
        referrer.fault(format!(
            "`migrate_from` goes in a circle, or through more than {LONGEST_CHAIN} hashers"
        ))
    })?;
    let Some((hasher, older)) = described.get(name) else {
        return Algorithm::from_name(name).map(Hasher::new).or_else(|| {
            referrer.fault(format!(
                "{} is neither a hasher of this file nor an algorithm",
                Quoted(name)
            ))
        });
    };
    let mut older = older
        .iter()
        .flat_map(|(item, names)| names.iter().map(move |name| (item, name)));
    older.try_fold(hasher.clone(), |hasher, (item, name)| {
        Some(hasher.migrate_from(chain(name, described, remaining, item)?))
    })
}
