//! `logout`, `remember_me`, `switch_user` and `login_throttling`.

use super::defaults;
use super::login_options::{Named, csrf_manager, secrets};
use super::section::Section;
use crate::authentication::LoginThrottling;
use crate::http::{
    CookieSecure, Firewall, Logout, RememberMe, RememberMeKind, SameSite, SiteData, SwitchUser,
};

const SECURE: [(&str, CookieSecure); 3] = [
    ("auto", CookieSecure::Auto),
    ("true", CookieSecure::Always),
    ("false", CookieSecure::Never),
];
const SAMESITE: [(&str, SameSite); 3] = [
    ("lax", SameSite::Lax),
    ("strict", SameSite::Strict),
    ("none", SameSite::None),
];

pub(super) fn read<'a>(
    mut firewall: Firewall,
    section: &Section<'a>,
    named: &mut Named<'a>,
) -> Firewall {
    if let Some(options) = section.feature("logout") {
        let mut logout = logout(&options);
        logout.is_stateless = firewall.stateless;
        firewall = firewall.logout(logout);
    }
    if let Some(options) = section.feature("remember_me") {
        named.extend(
            options
                .any_of(&["user_providers", "user_provider", "provider"])
                .filter(|item| !item.is_null())
                .into_iter()
                .flat_map(|item| item.one_or_each()),
        );
        firewall = firewall.remember_me(remember_me(&options));
    }
    if let Some(options) = section.feature("switch_user") {
        named.extend(options.get("provider"));
        let mut switch = SwitchUser::new();
        set!(switch, options; parameter: text, role: text, path: path_or_route, csrf_parameter: text, csrf_token_id: text);
        csrf_manager(&options);
        options.always_on("enable_csrf", "a switch always needs a CSRF token");
        options.unsupported("stateless", "a switch is kept in the session; remove it");
        options
            .item
            .note("a switch is now a POST with a CSRF token, where Symfony takes a plain link");
        let target = options
            .get("target_route")
            .and_then(|item| item.path_or_route());
        firewall = firewall.switch_user(target.into_iter().fold(switch, SwitchUser::target));
    }
    if let Some(options) = section.feature("login_throttling") {
        options.unsupported(
            "limiter",
            "set `max_attempts` and `interval`, and name a store in `cache_pool`",
        );
        let mut throttling = LoginThrottling::new();
        set!(throttling, options; max_attempts: number, interval: duration);
        options.ignore(&["lock_factory"]);
        let stores = ["storage_service", "cache_pool"].map(|key| options.get(key));
        throttling.store = stores
            .into_iter()
            .flatten()
            .next()
            .and_then(|item| bound!(item, counter_store));
        firewall = firewall.login_throttling(throttling);
    }
    firewall
}

fn logout(section: &Section<'_>) -> Logout {
    csrf_manager(section);
    defaults::logout(section);
    section.unsupported("handlers", "do their work in the `success_handler`");
    let mut logout = Logout::new();
    set!(logout, section; path: path_or_route, target: path_or_route, invalidate_session: flag, post_only: flag, enable_csrf: flag, csrf_parameter: text, csrf_token_id: text);
    logout.success_handler = section
        .get("success_handler")
        .and_then(|item| bound!(item, logout_handler));
    if let Some(item) = section.get("clear_site_data") {
        for name in item.list().unwrap_or_default() {
            match SiteData::NAMES.iter().find(|(known, _)| *known == name) {
                Some(&(_, kind)) => logout = logout.clear_site_data([kind]),
                None => {
                    let known = SiteData::NAMES.map(|(known, _)| known).join(", ");
                    item.refuse(format!("`clear_site_data` takes only these: {known}"));
                }
            }
        }
    }
    match section.get("delete_cookies") {
        Some(cookies) if cookies.is_map() => {
            cookies
                .entries(false)
                .iter()
                .fold(logout, |logout, (name, _, item)| {
                    item.shown(true);
                    let Some(options) = item.feature() else {
                        return logout;
                    };
                    options
                        .unsupported("partitioned", "remove that cookie in the `success_handler`");
                    let text = |key| options.get(key).and_then(|item| item.text());
                    let secure = options.get("secure").and_then(|item| item.choice(&SECURE));
                    let samesite = options
                        .get("samesite")
                        .and_then(|item| item.choice(&SAMESITE));
                    let (path, domain) = (text("path"), text("domain"));
                    let place = (path.as_deref().unwrap_or("/"), domain.as_deref());
                    logout.delete_cookie_with(
                        name,
                        place,
                        secure.unwrap_or_default(),
                        samesite.unwrap_or_default(),
                    )
                })
        }
        cookies => cookies
            .and_then(|item| item.list())
            .iter()
            .flatten()
            .fold(logout, |logout, name| logout.delete_cookie(name, "/", None)),
    }
}

fn remember_me(section: &Section<'_>) -> RememberMe {
    // These need no counterpart: an outage is never taken for a bad cookie, nor parallel requests for
    // theft.
    section.ignore(&["catch_exceptions", "token_verifier"]);
    section.item.note(
        "the cookies that Symfony has given out do not work here, so their users log in once more",
    );
    let mut remember = RememberMe::new();
    set!(remember, section; name: text, lifetime: duration, path: text, domain: text, httponly: flag, always_remember_me: flag, remember_me_parameter: text, signature_properties: list);
    remember = section
        .get("secure")
        .and_then(|item| item.choice(&SECURE))
        .into_iter()
        .fold(remember, RememberMe::secure);
    remember = section
        .get("samesite")
        .and_then(|item| item.choice(&SAMESITE))
        .into_iter()
        .fold(remember, RememberMe::samesite);
    remember = secrets(section)
        .into_iter()
        .fold(remember, RememberMe::secret);

    let store = section.get("token_provider").and_then(|item| {
        if !item.is_map() {
            return bound!(item, remember_me_store);
        }
        let options = item.section();
        match (options.get("service"), options.feature("doctrine")) {
            (Some(service), _) => bound!(service, remember_me_store),
            (None, doctrine) => doctrine
                .inspect(|doctrine| doctrine.ignore(&["connection"]))?
                .item
                .bound_as("doctrine", "remember_me_store", |bindings| {
                    &bindings.remember_me_store
                }),
        }
    });
    let handler = section
        .get("service")
        .and_then(|item| bound!(item, remember_me_handler));
    remember.kind = handler
        .map(RememberMeKind::Custom)
        .or(store.map(RememberMeKind::Persistent))
        .unwrap_or(RememberMeKind::Signed);
    remember
}
