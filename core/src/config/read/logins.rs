//! A firewall's built-in logins.

use std::sync::Arc;

use super::defaults;
use super::item::Item;
use super::login_options::{Named, csrf_manager, destinations, secrets, unbound_token};
use super::section::Section;
use crate::http::{
    AccessToken, AccessTokenHandler, Firewall, FormLogin, HttpBasic, JsonLogin, LoginLink,
    RemoteUser, X509,
};

const PROVIDERS_HANDLERS: [&str; 3] = ["oidc", "oidc_user_info", "oauth2"];

pub(super) fn read<'a>(
    mut firewall: Firewall,
    section: &Section<'a>,
    named: &mut Named<'a>,
) -> Firewall {
    let mut options = |name| {
        section
            .feature(name)
            .inspect(|options| named.extend(options.get("provider")))
    };
    macro_rules! with_password {
        ($($method:ident, $ldap:literal;)*) => {$(
            if let Some(options) = options(stringify!($method)) {
                firewall = firewall.$method($method(&options));
            }
            if let Some(options) = options($ldap) {
                #[cfg(feature = "ldap")]
                if let (login, Some(bind)) = ($method(&options), super::ldap::bind(&options)) {
                    firewall = firewall.$method(login.password_check(bind));
                }
                #[cfg(not(feature = "ldap"))]
                options.needs_feature("ldap");
            }
        )*};
    }
    // In Symfony's order of priority.
    firewall = options("x509")
        .and_then(|options| x509(&options))
        .into_iter()
        .fold(firewall, Firewall::x509);
    firewall = options("remote_user")
        .and_then(|options| header(&options, "user"))
        .map(RemoteUser::new)
        .into_iter()
        .fold(firewall, Firewall::remote_user);
    firewall = options("login_link")
        .and_then(|options| login_link(&options))
        .into_iter()
        .fold(firewall, Firewall::login_link);
    with_password! {
        form_login, "form_login_ldap";
        json_login, "json_login_ldap";
        http_basic, "http_basic_ldap";
    }
    #[cfg(feature = "oidc")]
    {
        let login =
            options("oidc_login").and_then(|options| super::oidc_login::login(&options, None));
        firewall = login.into_iter().fold(firewall, Firewall::oidc_login);
        for (name, _, item) in section
            .get("oidc_logins")
            .map(|item| item.entries(false))
            .unwrap_or_default()
        {
            let login = item
                .feature()
                .and_then(|options| super::oidc_login::login(&options, Some(name)));
            firewall = login.into_iter().fold(firewall, Firewall::oidc_login);
        }
        firewall = options("jwt").iter().fold(firewall, super::oidc::jwt);
    }
    #[cfg(not(feature = "oidc"))]
    for options in ["oidc_login", "oidc_logins", "jwt"]
        .into_iter()
        .filter_map(&mut options)
    {
        options.needs_feature("oidc");
    }
    #[cfg(feature = "passkeys")]
    {
        let login = options("passkey_login").and_then(|options| passkey_login(&options));
        firewall = login.into_iter().fold(firewall, Firewall::passkey_login);
    }
    #[cfg(not(feature = "passkeys"))]
    options("passkey_login").inspect(|options| options.needs_feature("passkeys"));
    #[cfg(feature = "two-factor")]
    {
        let form = options("two_factor").map(|options| super::two_factor::read(&options));
        firewall = form.into_iter().fold(firewall, Firewall::two_factor);
    }
    #[cfg(not(feature = "two-factor"))]
    options("two_factor").inspect(|options| options.needs_feature("two-factor"));
    options("access_token")
        .iter()
        .map(access_token)
        .fold(firewall, Firewall::access_token)
}

/// Whether the firewall's `access_token` has one of the handlers for an identity provider.
pub(super) fn asks_a_provider(firewall: &Section<'_>) -> bool {
    let below = |node, name| Section::find(node, name);
    let handler =
        below(firewall.item.node, "access_token").and_then(|node| below(node, "token_handler"));
    handler.is_some_and(|node| {
        PROVIDERS_HANDLERS
            .iter()
            .any(|kind| Section::has(node, kind))
    })
}

fn form_login(section: &Section<'_>) -> FormLogin {
    section.ignore_flags(&["form_only"]);
    csrf_manager(section);
    defaults::form(section, "authenticate");
    let mut login = FormLogin::new();
    set!(login, section;
        login_path: path_or_route, check_path: path_or_route, username_parameter: text, password_parameter: text,
        csrf_parameter: text, post_only: flag, enable_csrf: flag, remember_me: flag,
    );
    let token_id = section
        .any_of(&["csrf_token_id", "intention"])
        .filter(|item| !item.is_null());
    login = token_id
        .and_then(|item| item.text())
        .into_iter()
        .fold(login, FormLogin::csrf_token_id);
    login.destinations = destinations(section, false);
    handlers!(login, section);
    login
}

fn json_login(section: &Section<'_>) -> JsonLogin {
    // Symfony gives every login these, and this one never reads them.
    section.ignore(&["login_path", "use_forward", "require_previous_session"]);
    let mut login = JsonLogin::new();
    set!(login, section; check_path: path_or_route, username_path: text, password_path: text, remember_me: flag);
    for (key, is_for_success) in [("success_handler", true), ("failure_handler", false)] {
        match section.get(key) {
            None => {}
            #[cfg(feature = "oidc")]
            Some(item) if super::oidc::lexik_handler(&mut login, &item) => {}
            Some(item) if is_for_success => login.success_handler = bound!(item, success_handler),
            Some(item) => login.failure_handler = bound!(item, failure_handler),
        }
    }
    login
}

#[cfg(feature = "passkeys")]
fn passkey_login(section: &Section<'_>) -> Option<crate::http::PasskeyLogin> {
    use crate::http::PasskeyLogin;

    let origins = section
        .require("origin")
        .and_then(|item| item.some_values());
    let mut all = origins.iter().flatten();
    let first = PasskeyLogin::new(all.next().cloned().unwrap_or_default());
    let mut login = all.fold(first, PasskeyLogin::origin);
    set!(login, section; domain: text, site_name: text, check_path: path_or_route, remember_me: flag);
    login.destinations = destinations(section, false);
    handlers!(login, section);
    origins.map(|_| login)
}

fn http_basic(section: &Section<'_>) -> HttpBasic {
    let mut login = HttpBasic::new();
    set!(login, section; realm: text);
    login
}

fn login_link(section: &Section<'_>) -> Option<LoginLink> {
    section.ignore(&["used_link_cache"]);
    defaults::login_link(section);
    let check_path = section
        .require("check_route")
        .and_then(|item| item.path_or_route());
    let has_own_page = section.get("check_post_only").and_then(|item| item.flag()) == Some(true);
    let mut link =
        LoginLink::new(check_path.clone().unwrap_or_default()).confirmation_page(!has_own_page);
    set!(link, section; lifetime: duration, max_uses: number, signature_properties: list, remember_me: flag);
    link.destinations = destinations(section, true);
    link.secrets = secrets(section);
    handlers!(link, section);
    check_path.map(|_| link)
}

fn access_token(section: &Section<'_>) -> AccessToken {
    section.ignore_flags(&["remember_me"]);
    section.unsupported_feature(
        "resource_metadata",
        "serve that document from a route of your own",
    );
    if let Some(options) = section.feature("dpop") {
        options.skip_the_rest();
        options
            .item
            .refuse_alone("`dpop` is not supported: use bearer tokens");
    }
    if let Some(item) = section.get("token_extractors").filter(|item| {
        item.list().is_some_and(|names| {
            names
                .iter()
                .any(|name| name.trim_start_matches("security.access_token_extractor.") != "header")
        })
    }) {
        item.refuse("only `header` is supported: a token in a URL or a form ends up in logs");
    }
    let handler = section
        .require("token_handler")
        .and_then(|item| token_handler(&item));
    let mut token = handler.map_or_else(unbound_token, AccessToken::shared);
    set!(token, section; realm: text, header: text, scoped: flag);
    token.success_handler = section
        .get("success_handler")
        .and_then(|item| bound!(item, token_success_handler));
    token.failure_handler = section
        .get("failure_handler")
        .and_then(|item| bound!(item, failure_handler));
    token
}

fn token_handler(item: &Item<'_>) -> Option<Arc<dyn AccessTokenHandler>> {
    if !item.is_map() {
        return bound!(item, token_handler);
    }
    let section = item.section();
    section.may_hold_keys_of_bundles("write an `AccessTokenHandler`, and name it in `id`");
    section.unsupported_feature("cas", "write an `AccessTokenHandler`, and name it in `id`");
    let kinds = ["id"].into_iter().chain(PROVIDERS_HANDLERS);
    match *Vec::from_iter(kinds.filter_map(|kind| Some((kind, section.any_of(&[kind])?)))) {
        [("id", ref id)] => bound!(id, token_handler),
        #[cfg(feature = "oidc")]
        [(kind, ref options)] => super::oidc::token_handler(kind, options),
        #[cfg(not(feature = "oidc"))]
        [(_, ref options)] => options.fault("this needs assize's feature `oidc`"),
        // `Section` reports its keys as unknown when it is dropped.
        [] if !item.node.entries().is_empty() => None,
        _ => item.fault(format!(
            "`{}` must have exactly one of id, oidc, oidc_user_info and oauth2",
            item.path
        )),
    }
}

fn x509(section: &Section<'_>) -> Option<X509> {
    section.unsupported(
        "user",
        "for a header that holds the name itself, use `remote_user`",
    );
    let part = section.get("user_identifier").and_then(|item| item.text());
    Some(part.into_iter().fold(
        X509::new(header(section, "credentials")?),
        X509::user_identifier,
    ))
}

/// Reads the name of a proxy's header. In Symfony this option names a server variable, such as
/// `REMOTE_USER`. That is refused here, since a client could set a header of that name.
fn header(section: &Section<'_>, key: &'static str) -> Option<String> {
    let why = format!(
        "`{key}` must name the header that your proxy sets, such as `X-Remote-User`; there are no server variables"
    );
    let item: Item<'_> = section.get(key).or_else(|| section.item.fault(&why))?;
    let name = item.text()?;
    match name.strip_prefix("HTTP_") {
        Some(rest) => Some(rest.replace('_', "-")),
        None if name.contains('_') => item.fault(why),
        None => Some(name),
    }
}
