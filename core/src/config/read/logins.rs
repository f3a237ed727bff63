//! The built-in ways in.

use super::firewalls::Named;
use super::{Item, Section};
use crate::http::{
    AccessToken, Firewall, FormLogin, HttpBasic, JsonLogin, LoginLink, RemoteUser, X509,
};

macro_rules! handlers {
    ($login:ident, $section:expr) => {
        $login.success_handler = $section
            .get("success_handler")
            .and_then(|item| bound!(item, success_handler));
        $login.failure_handler = $section
            .get("failure_handler")
            .and_then(|item| bound!(item, failure_handler));
    };
}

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
                {
                    options.item.refuse("this needs assize's feature `ldap`");
                    options.skip_the_rest();
                }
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
    options("access_token")
        .and_then(|options| access_token(&options))
        .into_iter()
        .fold(firewall, Firewall::access_token)
}

/// CSRF tokens are on unless `enable_csrf` is false, so naming Symfony's own manager changes nothing.
pub(super) fn csrf_manager(section: &Section<'_>) {
    let item = section
        .any_of(&[
            "csrf_token_manager",
            "csrf_token_generator",
            "csrf_provider",
        ])
        .filter(|item| !item.is_null());
    if let Some(item) = item.filter(|item| {
        item.text()
            .is_some_and(|id| id != "security.csrf.token_manager")
    }) {
        item.refuse("only `security.csrf.token_manager` is supported; remove this to use the built-in tokens");
    }
}

fn form_login(section: &Section<'_>) -> FormLogin {
    for name in ["use_forward", "failure_forward"] {
        section.unsupported(
            name,
            "a forward would skip the access rules; remove it, and the browser is redirected",
        );
    }
    section.unsupported(
        "require_previous_session",
        "the CSRF token already needs one; remove it",
    );
    section.harmless(&["form_only"]);
    csrf_manager(section);
    let mut login = FormLogin::new();
    set!(login, section;
        login_path: path_or_route, check_path: path_or_route, default_target_path: path_or_route, failure_path: path_or_route,
        username_parameter: text, password_parameter: text, csrf_parameter: text, csrf_token_id: text,
        target_path_parameter: text, failure_path_parameter: text,
        post_only: flag, enable_csrf: flag, always_use_default_target_path: flag, use_referer: flag, remember_me: flag,
    );
    handlers!(login, section);
    login
}

fn json_login(section: &Section<'_>) -> JsonLogin {
    let mut login = JsonLogin::new();
    set!(login, section; check_path: path_or_route, username_path: text, password_path: text, remember_me: flag);
    handlers!(login, section);
    login
}

fn http_basic(section: &Section<'_>) -> HttpBasic {
    let mut login = HttpBasic::new();
    set!(login, section; realm: text);
    login
}

fn login_link(section: &Section<'_>) -> Option<LoginLink> {
    section.unsupported(
        "used_link_cache",
        "uses are counted in the layer's `counter_store`",
    );
    let check_path = section
        .require("check_route")
        .and_then(|item| item.path_or_route());
    let has_own_page = section.get("check_post_only").and_then(|item| item.flag()) == Some(true);
    let mut link =
        LoginLink::new(check_path.clone().unwrap_or_default()).confirmation_page(!has_own_page);
    set!(link, section; lifetime: duration, max_uses: number, signature_properties: list, default_target_path: path_or_route, remember_me: flag);
    handlers!(link, section);
    check_path.map(|_| link)
}

fn access_token(section: &Section<'_>) -> Option<AccessToken> {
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
        .and_then(|item| bound!(item, token_handler));
    let mut token = AccessToken::shared(handler.unwrap_or_else(|| std::sync::Arc::new(Unbound)));
    set!(token, section; realm: text, header: text);
    Some(token)
}

struct Unbound;

#[async_trait::async_trait]
impl crate::http::AccessTokenHandler for Unbound {
    async fn verify(
        &self,
        _: &str,
    ) -> Result<crate::authentication::Credentials, crate::authentication::LoginFailure> {
        Err(crate::authentication::LoginFailure::miswired(
            "no token handler is bound",
        ))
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

/// PHP reads these from its web server. Read as a header, `REMOTE_USER` would be the client's to set.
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
