//! A firewall's `oidc_login`, and each of its `oidc_logins`.

use super::item::{Item, reported};
use super::login_options::destinations;
use super::oidc::{algorithms, claims, client};
use super::section::Section;
use crate::http::{OAuth2Provider, OidcLogin, OidcProvider, UserDataSource};

const NO_DPOP: &str = "tokens that are bound to a key are not built; use bearer tokens";

/// Replaces a provider that has an error, so that the other options are still checked.
fn stand_in() -> Option<OidcProvider> {
    OidcProvider::new("https://unbound.invalid").ok()
}

fn discovered(section: &Section<'_>) -> Option<OidcProvider> {
    let provider = section
        .require("provider_uri")
        .and_then(|item| reported(&item, OidcProvider::new(&item.text()?)));
    let is_sound = provider.is_some();
    let mut provider = provider.or_else(stand_in)?;
    if let Some(item) = section.get("discovery_uri") {
        let moved = item
            .text()
            .and_then(|url| reported(&item, provider.clone().discovery_uri(&url)));
        provider = moved.unwrap_or(provider);
    }
    let ttl = section
        .get("discovery_cache_ttl")
        .and_then(|item| item.duration());
    is_sound.then(|| ttl.into_iter().fold(provider, OidcProvider::cache_ttl))
}

fn oauth2_provider(item: &Item<'_>) -> Option<OAuth2Provider> {
    let section = item.section();
    let [authorization, token, user] =
        ["authorization_uri", "token_uri", "user_uri"].map(|key| section.require(key)?.text());
    let subject = section.get("subject_field").and_then(|item| item.text());
    let provider = reported(item, OAuth2Provider::new(&authorization?, &token?, &user?))?;
    Some(
        subject
            .into_iter()
            .fold(provider, OAuth2Provider::subject_field),
    )
}

#[derive(Clone, Copy)]
enum Preset {
    GitHub,
    Google,
    Microsoft,
    GitLab,
    Apple,
}

fn preset_login(section: &Section<'_>, item: &Item<'_>, id: String) -> Option<OidcLogin> {
    let presets = [
        ("github", Preset::GitHub),
        ("google", Preset::Google),
        ("microsoft", Preset::Microsoft),
        ("gitlab", Preset::GitLab),
        ("apple", Preset::Apple),
    ];
    let (secret, text) = (
        |key| section.require(key)?.secret(),
        |key| section.require(key)?.text(),
    );
    let server = section.get("hosted_at").and_then(|item| item.text());
    let Some(preset) = item.choice(&presets) else {
        section.skip_the_rest();
        return None;
    };
    let login = match preset {
        Preset::GitHub => OidcLogin::github(id, secret("client_secret")?),
        Preset::Google => OidcLogin::google(id, secret("client_secret")?),
        Preset::GitLab => OidcLogin::gitlab(id, secret("client_secret")?),
        Preset::Microsoft => {
            let tenants = section
                .require("tenants")
                .and_then(|item| item.some_values());
            OidcLogin::microsoft(id, secret("client_secret")?, tenants?)
        }
        Preset::Apple => {
            let (team, key_id, key) = (text("team_id"), text("key_id"), secret("private_key"));
            OidcLogin::apple(id, team?, key_id?, &key?)
        }
    };
    reported(
        item,
        login.and_then(|login| {
            server
                .iter()
                .try_fold(login, |login, url| login.hosted_at(url))
        }),
    )
}

/// Only a login with a `name` can have a preset, or speak plain OAuth 2.
pub(super) fn login(section: &Section<'_>, name: Option<&str>) -> Option<OidcLogin> {
    section.unsupported(
        "client_certificate",
        "use a client secret in `client_authentication`",
    );
    section.unsupported("dpop", NO_DPOP);
    section.unsupported_switch(
        "refresh_access_token",
        "the provider's tokens are not kept; remove it",
    );
    section.ignore_flags(&["remember_me"]);
    let id = section
        .require("client_id")
        .and_then(|item| item.text())
        .unwrap_or_default();
    let preset = name.and_then(|_| section.get("preset"));
    let plain = name
        .filter(|_| preset.is_none())
        .and_then(|name| Some((name, section.get("oauth2")?)));
    let read = match (&preset, plain) {
        (Some(preset), _) => preset_login(section, preset, id),
        (None, Some((name, item))) => {
            oauth2_provider(&item).map(|provider| OidcLogin::oauth2(name, provider, id))
        }
        (None, None) => discovered(section).map(|provider| OidcLogin::new(provider, id)),
    };
    let is_sound = read.is_some();
    let login = read.or_else(|| Some(OidcLogin::new(stand_in()?, "")))?;
    let mut login = login
        .client(client(section, "http_client"))
        .claims(claims(section, "user_identifier_claim"));
    if let Some(name) = name {
        login = login.name(name);
        set!(login, section; label: text);
    }
    if let Some(item) = preset
        .is_none()
        .then(|| section.require("client_authentication"))
        .flatten()
    {
        login = client_authentication(login, &item);
    }
    set!(login, section;
        scope: list, start_path: path_or_route, check_path: path_or_route, max_age: duration_or_zero,
        allowed_time_drift: duration_or_zero, enable_end_session: flag, post_logout_redirect_path: path_or_route,
        post_logout_parameter: text, issuer_aliases: list,
    );
    let sources = [
        ("userinfo", UserDataSource::UserInfo),
        ("id_token", UserDataSource::IdToken),
    ];
    let source = section
        .get("user_data_source")
        .and_then(|item| item.choice(&sources));
    login = source.into_iter().fold(login, OidcLogin::user_data_source);
    for (name, _, item) in section
        .get("authorization_params")
        .map(|item| item.entries(false))
        .unwrap_or_default()
    {
        login = item
            .text()
            .into_iter()
            .fold(login, |login, value| login.authorization_param(name, value));
    }
    if let Some(signature) = section.get("id_token_signature").map(|item| item.section()) {
        signature.always_on("required", "the ID token's signature is always checked");
        signature.ignore_flags(&["enforce_key_usage_verification"]);
        login = login.algorithms(algorithms(&signature));
    }
    if let Some(pkce) = section.get("pkce").map(|item| item.section()) {
        pkce.always_on("enabled", "PKCE is always used");
        pkce.get("method")
            .and_then(|item| item.choice(&[("S256", ())]));
    }
    if let Some(notices) = section.feature("backchannel_logout") {
        notices.ignore(&["cache"]);
        let path = notices.get("path").and_then(|item| item.path_or_route());
        login = login.backchannel_logout(path.as_deref().unwrap_or("/oidc/backchannel-logout"));
        let lifetime = notices.get("lifetime").and_then(|item| item.duration());
        login = lifetime
            .into_iter()
            .fold(login, OidcLogin::backchannel_lifetime);
    }
    login.destinations = destinations(section, true);
    login.create_user = section
        .get("create_user")
        .and_then(|item| bound!(item, create_user));
    handlers!(login, section);
    is_sound.then_some(login)
}

fn client_authentication(login: OidcLogin, item: &Item<'_>) -> OidcLogin {
    const WAYS: &str =
        "write one of `client_secret_basic: SECRET`, `client_secret_post: SECRET` and `none: true`";
    if !item.is_map() {
        if item.node.text() != Some("none") {
            item.refuse(format!(
                "this kind of `client_authentication` is not supported: {WAYS}"
            ));
        }
        return login;
    }
    let section = item.section();
    let others = [
        "client_secret_jwt",
        "private_key_jwt",
        "tls_client_auth",
        "self_signed_tls_client_auth",
        "id",
    ];
    others
        .iter()
        .for_each(|name| section.unsupported(name, WAYS));
    let is_public = section
        .get("none")
        .is_some_and(|item| item.flag() != Some(false));
    match (
        section.get("client_secret_basic"),
        section.get("client_secret_post"),
        is_public,
    ) {
        (Some(secret), None, false) => secret
            .secret()
            .into_iter()
            .fold(login, OidcLogin::client_secret_basic),
        (None, Some(secret), false) => secret
            .secret()
            .into_iter()
            .fold(login, OidcLogin::client_secret_post),
        (None, None, true) => login,
        _ if others.iter().any(|name| Section::has(item.node, name)) => login,
        _ => item.fault(WAYS).unwrap_or(login),
    }
}
