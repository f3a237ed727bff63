//! `logout`, `remember_me`, `switch_user` and `login_throttling`.

use super::Section;
use super::firewalls::Named;
use super::logins::csrf_manager;
use crate::authentication::{LoginThrottling, Secrets};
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
        firewall = firewall.logout(logout(&options));
    }
    if let Some(options) = section.feature("remember_me") {
        named.extend(options.any_of(&["user_provider", "provider"]));
        firewall = firewall.remember_me(remember_me(&options));
    }
    if let Some(options) = section.feature("switch_user") {
        named.extend(options.get("provider"));
        let mut switch = SwitchUser::new();
        set!(switch, options; parameter: text, role: text, path: path_or_route);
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
        throttling.store = options
            .get("cache_pool")
            .and_then(|item| bound!(item, counter_store));
        firewall = firewall.login_throttling(throttling);
    }
    firewall
}

fn logout(section: &Section<'_>) -> Logout {
    csrf_manager(section);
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
                    let options = item.section();
                    let text = |key| options.get(key).and_then(|item| item.text());
                    logout.delete_cookie(
                        name,
                        text("path").as_deref().unwrap_or("/"),
                        text("domain").as_deref(),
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
            (None, doctrine) => {
                doctrine?
                    .item
                    .bound_as("doctrine", "remember_me_store", |bindings| {
                        &bindings.remember_me_store
                    })
            }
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

fn secrets(section: &Section<'_>) -> Option<Secrets> {
    let (current, previous) = (section.get("secret"), section.get("previous_secret"));
    let item = current.or_else(|| {
        previous
            .as_ref()?
            .fault("`previous_secret` needs a `secret`")
    })?;
    let secrets = Secrets::new(item.secret()?);
    let secrets = previous
        .and_then(|item| item.secret())
        .into_iter()
        .fold(secrets, |secrets, old| secrets?.previous(old));
    secrets
        .map_err(|error| error.problems().for_each(|problem| item.refuse(problem)))
        .ok()
}
