use std::collections::BTreeMap;
use std::fmt;

use super::entry::without_scheme;
use crate::identity::User;

/// A directory entry as a user. Its identifier is the entry's `uid_key`, as the directory spells it.
#[derive(Clone)]
pub struct LdapUser {
    pub(super) dn: String,
    pub(super) identifier: String,
    pub(super) roles: Vec<String>,
    pub(super) password_hash: Option<String>,
    pub(super) password_changed: Option<String>,
    pub(super) is_enabled: bool,
    /// By lower-case name.
    pub(super) extra_fields: BTreeMap<String, Vec<String>>,
}

impl LdapUser {
    /// The entry's distinguished name.
    pub fn dn(&self) -> &str {
        &self.dn
    }

    /// The text values of one of the provider's `extra_fields`. Empty if the entry has none.
    pub fn extra_field(&self, name: &str) -> &[String] {
        self.extra_fields
            .get(&name.to_ascii_lowercase())
            .map_or(&[], Vec::as_slice)
    }
}

impl User for LdapUser {
    fn identifier(&self) -> String {
        self.identifier.clone()
    }

    fn roles(&self) -> Vec<String> {
        self.roles.clone()
    }

    fn password_hash(&self) -> Option<&str> {
        self.password_hash.as_deref().map(without_scheme)
    }

    fn password_stamp(&self) -> Option<&str> {
        // With its scheme, as stored sessions have it.
        self.password_hash
            .as_deref()
            .or(self.password_changed.as_deref())
    }

    fn is_enabled(&self) -> bool {
        self.is_enabled
    }
}

impl fmt::Debug for LdapUser {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LdapUser")
            .field("dn", &self.dn)
            .field("roles", &self.roles)
            .finish_non_exhaustive()
    }
}
