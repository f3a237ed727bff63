//! The notes of `assize check` on defaults that differ from Symfony's.

use super::item::Item;
use super::section::Section;
use crate::http::{AccessRule, Firewall, Matcher};

const CSRF_KEYS: [&str; 4] = [
    "enable_csrf",
    "csrf_token_manager",
    "csrf_token_generator",
    "csrf_provider",
];

fn has_none_of(section: &Section<'_>, keys: &[&str]) -> bool {
    !keys.iter().any(|key| Section::has(section.item.node, key))
}

pub(super) fn form(section: &Section<'_>, id: &str) {
    if has_none_of(section, &CSRF_KEYS) {
        section.item.note(format!(
            "this form now needs a CSRF token, which in Symfony it does not; add `csrf_token(\"{id}\")` to it, or write `enable_csrf: false`"
        ));
    }
}

pub(super) fn logout(section: &Section<'_>) {
    let note = match (
        has_none_of(section, &["post_only"]),
        has_none_of(section, &CSRF_KEYS),
    ) {
        (true, true) => {
            "logout is now a POST with a CSRF token, where Symfony takes a plain link; use a form, or write `post_only: false` and `enable_csrf: false`"
        }
        (true, false) => {
            "logout is now a POST, where Symfony takes any method; use a form, or write `post_only: false`"
        }
        (false, true) => {
            "logout now needs a CSRF token, which in Symfony it does not; send one, or write `enable_csrf: false`"
        }
        (false, false) => return,
    };
    section.item.note(note);
}

pub(super) fn login_link(section: &Section<'_>) {
    if section.get("max_uses").is_none() {
        section.item.note("a link now works once, where in Symfony it works until it expires; set `max_uses` for more");
    }
    section
        .item
        .note("a link now logs in only by a POST with a CSRF token, from a page with a button");
}

pub(super) fn access_denied_url(item: &Item<'_>) {
    item.note(
        "the browser is now redirected to this page, where Symfony shows it under the refused URL",
    );
}

pub(super) fn firewall(section: &Section<'_>, firewall: &Firewall) {
    let logins = [
        "http_basic",
        "http_basic_ldap",
        "access_token",
        "jwt",
        "x509",
        "remote_user",
    ];
    let given = logins
        .into_iter()
        .find(|key| Section::has(section.item.node, key));
    if let Some(key) = given.filter(|_| !firewall.stateless && firewall.security) {
        section.at_key(key).note(format!(
            "`{key}` now starts no session, so each request must bring its credentials; in Symfony the first is enough"
        ));
    }
    if firewall.security
        && Section::has(section.item.node, "user_checker")
        && !firewall.stateless
        && has_none_of(section, &["user_checker_on_refresh"])
    {
        section
            .at_key("user_checker")
            .note("this checker now runs at every request, where Symfony runs it only at a login");
    }
}

pub(super) fn rule(
    item: &Item<'_>,
    rule: &AccessRule,
    firewalls: &[Matcher],
    example: Option<&str>,
) {
    let has = |name: &str| {
        rule.conditions
            .methods
            .iter()
            .any(|method| method.eq_ignore_ascii_case(name))
    };
    if has("GET") && !has("HEAD") {
        item.note("this rule now also takes HEAD requests, which in Symfony it does not");
    }
    if rule.roles.len() > 1 && rule.roles.iter().any(|role| role == "PUBLIC_ACCESS") {
        item.note("`PUBLIC_ACCESS` beside other roles now lets everyone in, where Symfony does not count it");
    }
    let Some(path) = example else { return };
    if !firewalls.is_empty()
        && !firewalls
            .iter()
            .any(|matcher| matcher.fits_path(path).unwrap_or(true))
    {
        item.note(format!(
            "no firewall takes {path}, so everyone is a guest there and this rule still applies, where Symfony applies none"
        ));
    }
}
