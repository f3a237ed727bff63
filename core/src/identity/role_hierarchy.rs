use std::collections::HashMap;
use std::fmt;

use crate::name::{Attribute, NameMap, ShortText};

/// Which roles include which others.
///
/// A *role* is a name that a [`User`](trait@crate::User) holds, such as `ROLE_ADMIN`. A user who
/// holds a role also has every role that it includes, directly or through other roles.
///
/// ```
/// use assize::prelude::*;
/// # #[derive(User)]
/// # struct Account { #[user(identifier)] id: u64, #[user(roles)] roles: Vec<String> }
///
/// let authorizer = Authorizer::builder()
///     .role_hierarchy([("ROLE_ADMIN", ["ROLE_EDITOR"]), ("ROLE_EDITOR", ["ROLE_USER"])])
///     .build()?;
///
/// let reachable = authorizer.role_hierarchy().reachable(["ROLE_EDITOR"]);
/// assert_eq!(reachable, ["ROLE_EDITOR", "ROLE_USER"]);
///
/// let admin = Account { id: 1, roles: vec!["ROLE_ADMIN".into()] };
/// assert!(authorizer.security(Token::authenticated(admin)).has_role("ROLE_USER"));
/// # Ok::<(), assize::BuildError>(())
/// ```
///
/// Names are case-sensitive, and cycles are allowed.
pub struct RoleHierarchy {
    ids: NameMap<(), usize>,
    roles: Vec<Role>,
}

struct Role {
    name: String,
    includes: Vec<usize>,
    /// A bit for each role that it reaches, itself included. Unused in a hierarchy of more roles than bits.
    reach: u128,
}

const FEW: usize = u128::BITS as usize;

impl RoleHierarchy {
    pub(crate) fn new(pairs: &[(String, Vec<String>)]) -> Self {
        let mut ids = HashMap::new();
        let mut roles = Vec::new();
        for name in pairs
            .iter()
            .flat_map(|(role, included)| included.iter().chain([role]))
        {
            ids.entry(name.as_str()).or_insert_with(|| {
                roles.push(Role {
                    name: name.clone(),
                    includes: Vec::new(),
                    reach: 0,
                });
                roles.len() - 1
            });
        }
        for (name, included) in pairs {
            if let Some(role) = ids.get(name.as_str()).and_then(|&id| roles.get_mut(id)) {
                role.includes
                    .extend(included.iter().filter_map(|name| ids.get(name.as_str())));
            }
        }
        let ids = NameMap::new(
            roles
                .iter()
                .enumerate()
                .map(|(id, role)| ((), &*role.name, id)),
        );
        let mut hierarchy = Self { ids, roles };
        if hierarchy.roles.len() <= FEW {
            let bits = |id| {
                hierarchy
                    .walk(vec![id])
                    .iter()
                    .rfold(0, |bits, &is_held| bits << 1 | u128::from(is_held))
            };
            let reaches = Vec::from_iter((0..hierarchy.roles.len()).map(bits));
            hierarchy
                .roles
                .iter_mut()
                .zip(reaches)
                .for_each(|(role, reach)| role.reach = reach);
        }
        hierarchy
    }

    /// The given roles and every role that they include, sorted.
    pub fn reachable(&self, roles: impl IntoIterator<Item: Attribute>) -> Vec<String> {
        self.names_of(&self.expand(|each| roles.into_iter().for_each(|role| each(role.name()))))
    }

    pub(crate) fn names_of(&self, held: &HeldRoles) -> Vec<String> {
        let listed = self
            .names()
            .filter(|name| self.holds(held, name))
            .map(str::to_owned);
        let short = held.short.iter().flatten().map(|name| name.text());
        let rest = held
            .rest
            .iter()
            .flat_map(|rest| rest.unlisted.iter().cloned());
        let mut names = Vec::from_iter(listed.chain(short).chain(rest));
        names.sort_unstable();
        names.dedup();
        names
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.roles.iter().map(|role| role.name.as_str())
    }

    /// As positions in [`names`](Self::names).
    #[cfg(feature = "profiler")]
    pub(crate) fn inclusions(&self) -> impl Iterator<Item = (usize, usize)> {
        self.roles
            .iter()
            .enumerate()
            .flat_map(|(from, role)| role.includes.iter().map(move |&to| (from, to)))
    }

    /// Done once per token, so that no check has to. The usual few roles take no allocation.
    #[inline(always)]
    pub(crate) fn expand(&self, roles: impl FnOnce(&mut dyn FnMut(&str))) -> HeldRoles {
        let (mut held, mut to_walk) = (HeldRoles::default(), Vec::new());
        roles(&mut |name| match self.id_of(name) {
            Some(id) if self.roles.len() > FEW => to_walk.push(id),
            Some(id) => held.bits |= self.roles.get(id).map_or(0, |role| role.reach),
            None => match (
                held.short.iter_mut().find(|place| place.is_none()),
                ShortText::new(name),
            ) {
                (Some(place), short @ Some(_)) => *place = short,
                _ => held
                    .rest
                    .get_or_insert_default()
                    .unlisted
                    .push(name.to_owned()),
            },
        });
        if !to_walk.is_empty() {
            held.rest.get_or_insert_default().listed = self.walk(to_walk);
        }
        held.has_more = held.bits != 0 || held.rest.is_some();
        held
    }

    #[inline(always)]
    fn id_of(&self, role: &str) -> Option<usize> {
        if self.roles.is_empty() {
            None
        } else {
            self.ids.get((), role.as_bytes()).copied()
        }
    }

    /// For each role, whether one of these reaches it.
    fn walk(&self, mut pending: Vec<usize>) -> Vec<bool> {
        let mut listed = vec![false; self.roles.len()];
        while let Some(id) = pending.pop() {
            if let (Some(held @ false), Some(role)) = (listed.get_mut(id), self.roles.get(id)) {
                *held = true;
                pending.extend(&role.includes);
            }
        }
        listed
    }

    #[inline(always)]
    pub(crate) fn holds(&self, held: &HeldRoles, role: &str) -> bool {
        held.short.iter().flatten().any(|name| name.is(role))
            || held.has_more && self.holds_among_the_rest(held, role)
    }

    #[inline(never)]
    fn holds_among_the_rest(&self, held: &HeldRoles, role: &str) -> bool {
        match (self.id_of(role), &held.rest) {
            (Some(id), _) if self.roles.len() <= FEW => held.bits >> id & 1 == 1,
            (Some(id), Some(rest)) => rest.listed.get(id) == Some(&true),
            (None, Some(rest)) => rest.unlisted.iter().any(|name| name == role),
            (_, None) => false,
        }
    }
}

impl fmt::Debug for RoleHierarchy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = |ids: &[usize]| -> Vec<_> {
            ids.iter()
                .filter_map(|&id| Some(&self.roles.get(id)?.name))
                .collect()
        };
        f.debug_map()
            .entries(
                self.roles
                    .iter()
                    .map(|role| (&role.name, names(&role.includes))),
            )
            .finish()
    }
}

/// One token's roles under one hierarchy.
#[derive(Clone, Default)]
pub(crate) struct HeldRoles {
    /// Those of a small hierarchy that are reachable.
    bits: u128,
    /// The first few that the hierarchy does not mention.
    short: [Option<ShortText<30>>; 2],
    /// Whether there are any besides those.
    has_more: bool,
    rest: Option<Box<Rest>>,
}

#[derive(Clone, Default)]
struct Rest {
    /// For each role of a large hierarchy, whether it is reachable.
    listed: Vec<bool>,
    unlisted: Vec<String>,
}
