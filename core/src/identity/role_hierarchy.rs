use std::collections::HashMap;
use std::fmt;

use crate::name::{Attribute, NameMap, names};

/// Which roles include which others. Inclusion is transitive, and cycles are allowed.
pub struct RoleHierarchy {
    ids: NameMap<(), usize>,
    roles: Vec<Role>,
}

struct Role {
    name: String,
    includes: Vec<usize>,
}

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
        Self { ids, roles }
    }

    /// The given roles and every role that they include, sorted.
    pub fn reachable(&self, roles: impl IntoIterator<Item: Attribute>) -> Vec<String> {
        self.names_of(&self.expand(names(roles).collect()))
    }

    pub(crate) fn names_of(&self, HeldRoles { listed, unlisted }: &HeldRoles) -> Vec<String> {
        let listed = self.names().zip(listed).filter(|(_, held)| **held);
        let mut names: Vec<_> = listed
            .map(|(name, _)| name.to_owned())
            .chain(unlisted.iter().cloned())
            .collect();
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

    /// Walks the hierarchy once per token, so that no check has to.
    pub(crate) fn expand(&self, mut roles: Vec<String>) -> HeldRoles {
        let mut pending: Vec<usize> = Vec::new();
        roles.retain(|name| {
            let id = self.ids.get((), name.as_bytes());
            pending.extend(id);
            id.is_none()
        });
        let mut listed = vec![false; self.roles.len()];
        while let Some(id) = pending.pop() {
            if let (Some(held @ false), Some(role)) = (listed.get_mut(id), self.roles.get(id)) {
                *held = true;
                pending.extend(&role.includes);
            }
        }
        HeldRoles {
            listed,
            unlisted: roles,
        }
    }

    #[inline(always)]
    pub(crate) fn holds(&self, held: &HeldRoles, role: &str) -> bool {
        match self.ids.get((), role.as_bytes()) {
            Some(&id) => held.listed.get(id) == Some(&true),
            None => held.unlisted.iter().any(|name| name == role),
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
#[derive(Clone)]
pub(crate) struct HeldRoles {
    /// For each role of the hierarchy, whether it is reachable.
    listed: Vec<bool>,
    /// The token's roles that the hierarchy does not mention.
    unlisted: Vec<String>,
}
