//! The `ldap` provider, and what the `*_ldap` logins add.

use super::item::reported;
use super::section::Section;
use crate::authentication::AnyProvider;
use crate::backend::ldap::{LdapBind, LdapProvider, LdapServer};

/// An unbound server has a stand-in, so that the other options are still checked. Nothing connects to it.
fn server(section: &Section<'_>) -> Option<LdapServer> {
    let bound = match section.get("service") {
        Some(item) => bound!(item, ldap_server),
        None => section
            .item
            .bound_as("ldap", "ldap_server", |bindings| &bindings.ldap_server),
    };
    bound.or_else(|| LdapServer::builder("ldap://unbound.invalid").build().ok())
}

fn search_account(section: &Section<'_>) -> Option<(String, String)> {
    let password = section
        .get("search_password")
        .and_then(|item| item.secret());
    let dn = section
        .get("search_dn")
        .and_then(|item| item.text())
        .filter(|dn| !dn.is_empty());
    dn.map(|dn| (dn, password.unwrap_or_default()))
}

pub(super) fn provider(section: &Section<'_>) -> Option<AnyProvider> {
    section.unsupported("role_fetcher", "list the roles of groups in `group_roles`");
    let base_dn = section
        .require("base_dn")
        .and_then(|item| item.text())
        .unwrap_or_default();
    let mut builder = LdapProvider::builder(server(section)?, base_dn);
    set!(builder, section; default_roles: list, uid_key: text, filter: text, extra_fields: list, password_attribute: text, nested_groups: number);
    if let Some((dn, password)) = search_account(section) {
        builder = builder.search_as(dn, password);
    }
    for (group, _, item) in section
        .get("group_roles")
        .map(|item| item.entries(false))
        .unwrap_or_default()
    {
        builder = item
            .list()
            .into_iter()
            .flatten()
            .fold(builder, |builder, role| builder.group_role(group, role));
    }
    if let Some(search) = section.get("group_search").map(|item| item.section()) {
        let text = |name| search.require(name).and_then(|item| item.text());
        builder = text("base_dn")
            .zip(text("filter"))
            .into_iter()
            .fold(builder, |builder, (base_dn, filter)| {
                builder.group_search(base_dn, filter)
            });
    }
    reported(&section.item, builder.build()).map(AnyProvider::new)
}

/// With a `query_string`, Symfony's `dn_string` is where the search starts.
pub(super) fn bind(section: &Section<'_>) -> Option<LdapBind> {
    let text = |name| section.get(name).and_then(|item| item.text());
    section.unsupported(
        "ldap_users_only",
        "give the directory's users a login with a `check_path` of its own, or a firewall",
    );
    let (server, account) = (server(section)?, search_account(section));
    let bind = match (text("dn_string"), text("query_string")) {
        (dn_string, None) => {
            LdapBind::dn_string(server, dn_string.as_deref().unwrap_or("{username}"))
        }
        (Some(base_dn), Some(query)) if !base_dn.contains('{') => LdapBind::query_string(
            server,
            &base_dn,
            &query,
            account.as_ref().map(|(dn, password)| (&**dn, &**password)),
        ),
        (_, Some(_)) => {
            return section
                .item
                .fault("with a `query_string`, `dn_string` must be the DN to search under");
        }
    };
    reported(&section.item, bind)
}
