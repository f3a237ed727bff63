//! `firewalls`.

use axum::http::StatusCode;

use super::item::Item;
use super::login_options::Named;
use super::providers::{Providers, unknown};
use super::section::Section;
use super::shadows::Shadows;
use super::{defaults, firewall_features, logins, rules};
use crate::http::{Conditions, EntryPointChoice, Firewall, Handler, Login};

const MOST_FIREWALLS: usize = 256;

pub(super) fn read(security: &Section<'_>, providers: &Providers) -> Vec<Firewall> {
    let mut shadows = Shadows::default();
    let entries = security
        .get("firewalls")
        .map(|item| item.entries(true))
        .unwrap_or_default();
    if let Some((_, key, _)) = entries.get(MOST_FIREWALLS) {
        return key
            .fault(format!("a file has at most {MOST_FIREWALLS} firewalls"))
            .unwrap_or_default();
    }
    // A Symfony 4 file has no `enable_authenticator_manager`, so its legacy system is recognized by
    // these keys.
    let has_old_key = |item: &Item<'_>| {
        let keys = ["anonymous", "guard", "logout_on_user_change"];
        keys.iter().any(|key| Section::has(item.node, key))
    };
    let is_modern = security
        .get("enable_authenticator_manager")
        .and_then(|item| item.flag());
    let is_legacy = !is_modern.unwrap_or_else(|| {
        !Section::has(security.item.node, "encoders")
            && !entries.iter().any(|(_, _, item)| has_old_key(item))
    });
    let read = |(name, key, item): (&str, Item<'_>, Item<'_>)| {
        key.locates_firewall(name);
        item.shown(true);
        let section = item.section();
        let firewall = firewall(name, &section, providers, is_legacy);
        shadows.add(&key, &firewall.conditions, "firewall");
        firewall
    };
    entries.into_iter().map(read).collect()
}

fn firewall(name: &str, section: &Section<'_>, providers: &Providers, is_legacy: bool) -> Firewall {
    section.unsupported_feature(
        "http_digest",
        "it needs password equivalents in storage; use `http_basic` over HTTPS",
    );
    section.unsupported(
        "required_badges",
        "there are no badges; use a `user_checker`",
    );
    section.ignore_flags(&["logout_on_user_change", "user_checker_on_refresh"]);
    for name in ["simple_form", "simple_preauth"] {
        section.unsupported_feature(
            name,
            "write an `Authenticator`, and list it in `custom_authenticators`",
        );
    }
    section.may_hold_keys_of_bundles(
        "remove it, write its login as an `Authenticator`, and list that in `custom_authenticators`; \
         for OpenID Connect and OAuth tokens there are `oidc_login` and `access_token`",
    );
    section
        .get("access_denied_url")
        .inspect(defaults::access_denied_url);

    let mut firewall = Firewall::new(name);
    firewall.conditions = rules::conditions(section, "pattern");
    let Conditions {
        path,
        host,
        methods,
        test,
        ..
    } = &firewall.conditions;
    if test.is_some() && (path.is_some() || host.is_some() || !methods.is_empty()) {
        section.item.warn(
            "Symfony ignores `pattern`, `host` and `methods` beside `request_matcher`, but here all must match; \
             move them into the matcher, or remove them".to_owned(),
        );
    }
    set!(firewall, section; security: flag, stateless: flag, lazy: flag, context: text, access_denied_url: path_or_route, entry_point_path: path_or_route, sign_up_path: path_or_route);
    firewall.checkers.extend(
        section
            .get("user_checker")
            .and_then(|item| bound!(item, user_checker)),
    );
    firewall.access_denied_handler = section
        .get("access_denied_handler")
        .and_then(|item| bound!(item, access_denied_handler));
    firewall = anonymous(firewall, section, is_legacy);

    let mut named = Vec::from_iter(section.get("provider"));
    firewall = logins::read(firewall, section, &mut named);
    firewall = firewall_features::read(firewall, section, &mut named);
    firewall = custom(firewall, section, &mut named);
    defaults::firewall(section, &firewall);
    let has = |key| Section::has(section.item.node, key);
    // Symfony's legacy system makes the login form the entry point by default.
    if is_legacy && firewall.entry_point.is_none() && firewall.has_login("form_login") {
        firewall = firewall.entry_point("form_login");
    }
    // With no provider named, a token's claims alone would log in someone whom no provider knows.
    if named.is_empty()
        && providers.len() > 1
        && (has("jwt")
            || has("oidc_login")
            || has("oidc_logins")
            || logins::asks_a_provider(section))
    {
        section
            .item
            .refuse("the file has several providers, so this firewall must name its `provider`");
    }

    let mut names = named.iter().filter_map(|item| Some((item, item.text()?)));
    let Some((item, chosen)) = names.next() else {
        return firewall;
    };
    for (other, _) in names.filter(|(_, other)| *other != chosen) {
        other.refuse("a firewall has one provider; use a chain, or two firewalls");
    }
    match providers
        .get(&chosen)
        .or_else(|| unknown(item, &chosen, providers.keys().map(String::as_str)))
    {
        Some(provider) => firewall.provider(provider.clone()),
        None => firewall,
    }
}

/// Before Symfony 5.3, a firewall without `anonymous` refused every guest.
fn anonymous(mut firewall: Firewall, section: &Section<'_>, is_legacy: bool) -> Firewall {
    let (admits_guests, is_lazy) = match section.any_of(&["anonymous"]) {
        None => (!is_legacy, false),
        Some(item) if item.node.text() == Some("lazy") => (true, item.text().is_some()),
        Some(item) => match item.feature() {
            Some(options) => {
                options.ignore(&["secret"]);
                (
                    true,
                    options.get("lazy").and_then(|item| item.flag()) == Some(true),
                )
            }
            None => (false, false),
        },
    };
    firewall.refuses_guests = !admits_guests && firewall.security;
    if firewall.refuses_guests {
        let option = section.item.child(section.item.node, "anonymous", None);
        option.shown(format_args!("false (admits no guest)"));
    }
    let has_a_form = ["form_login", "form_login_ldap"]
        .iter()
        .any(|key| Section::has(section.item.node, key));
    if firewall.refuses_guests && has_a_form {
        section.item.warn(
            "as in Symfony's older system, this firewall admits no guest, not even to a login page; \
             to leave that to the access rules, write `anonymous: ~`".to_owned(),
        );
    }
    if is_lazy {
        firewall.lazy(true)
    } else {
        firewall
    }
}

/// `custom_authenticators`, `guard`, and the `entry_point` that may name one of them.
fn custom<'a>(mut firewall: Firewall, section: &Section<'a>, named: &mut Named<'a>) -> Firewall {
    let (mut lists, mut entry_point) = (
        Vec::from_iter(section.any_of(&["custom_authenticators", "custom_authenticator"])),
        section.get("entry_point"),
    );
    if let Some(guard) = section.get("guard").map(|item| item.section()) {
        lists.extend(guard.require("authenticators"));
        named.extend(guard.get("provider"));
        entry_point = entry_point.or(guard.get("entry_point"));
    }
    let mut own = Vec::new();
    for item in lists.iter().filter(|item| !item.is_null()) {
        for id in item.list().into_iter().flatten() {
            let login = item.bound_as(&id, "authenticator", |bindings| &bindings.authenticator);
            own.push((id, login.as_ref().map(Login::name)));
            if let Some(login) = login {
                firewall = firewall.login(login);
            }
        }
    }

    let exempt = section
        .get("two_factor_exempt")
        .and_then(|item| item.list());
    for id in exempt.into_iter().flatten() {
        let name = match own.iter().find(|(own, _)| *own == id) {
            Some((_, name)) => *name,
            None => Some(id.trim_end_matches("_ldap")),
        };
        firewall.two_factor_exempt.extend(name.map(str::to_owned));
    }
    let again = section.get("re_authentication_entry_point");
    firewall.re_authentication = again.and_then(|item| entry_point_choice(&item, &firewall, &own));
    match entry_point.and_then(|item| entry_point_choice(&item, &firewall, &own)) {
        Some(EntryPointChoice::Login(name)) => firewall.entry_point = Some(name),
        Some(EntryPointChoice::Handler(handler)) => firewall.entry_point_handler = Some(handler),
        None => {}
    }
    firewall
}

/// The login or the handler that an entry point names. `own` are the custom authenticators, by id.
fn entry_point_choice(
    item: &Item<'_>,
    firewall: &Firewall,
    own: &[(String, Option<&'static str>)],
) -> Option<EntryPointChoice> {
    let name = item.text()?;
    let built_in = name.trim_end_matches("_ldap");
    if ["form_login", "http_basic", "access_token"].contains(&built_in)
        || firewall.has_login(built_in) && built_in == "jwt"
        || firewall
            .providers
            .iter()
            .any(|provider| provider.name() == built_in)
    {
        return Some(EntryPointChoice::Login(built_in.to_owned()));
    }
    let handler = match own.iter().find(|(id, _)| *id == name) {
        Some((_, Some(authenticator))) => {
            return Some(EntryPointChoice::Login((*authenticator).to_owned()));
        }
        Some((_, None)) => None,
        None => bound!(item, entry_point_handler),
    };
    // This stand-in never runs, since an unbound name fails before a layer is built.
    let unbound = || Handler::new(async |_, ()| StatusCode::UNAUTHORIZED);
    Some(EntryPointChoice::Handler(handler.unwrap_or_else(unbound)))
}
