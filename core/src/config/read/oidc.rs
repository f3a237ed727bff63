//! The token handlers of an identity provider, and a firewall's `jwt`.

use std::sync::Arc;

use super::item::{Item, reported};
use super::section::Section;
use crate::http::{
    AccessTokenHandler, ClaimMapping, Firewall, JsonLogin, JwtAlgorithm, JwtKeys, JwtLogin,
    OidcClient, OidcProvider, OidcTokenHandler, UserInfoHandler,
};

const LEXIK: &str = "lexik_jwt_authentication";

/// The HTTP client that `key` names. Binding it is optional, and sets its certificate authorities and
/// time-out.
pub(super) fn client(section: &Section<'_>, key: &'static str) -> OidcClient {
    let name = section.get(key).and_then(|item| item.text());
    let bound = section
        .item
        .reading
        .bindings
        .http_client
        .get(name.as_deref().unwrap_or("http_client"));
    bound.cloned().unwrap_or_default()
}

pub(super) fn claims(section: &Section<'_>, key: &'static str) -> ClaimMapping {
    let mut claims = ClaimMapping::new();
    claims = section
        .get(key)
        .and_then(|item| item.text())
        .into_iter()
        .fold(claims, ClaimMapping::claim);
    set!(claims, section; roles_claim: text, trust_unverified: flag);
    let Some(listed) = section.get("claim_roles") else {
        return claims;
    };
    let mut count = 0;
    for (value, _, item) in listed.entries(false) {
        for role in item.list().unwrap_or_default() {
            (claims, count) = (claims.role(value, role), count + 1);
        }
    }
    if count == 0 || !Section::has(section.item.node, "roles_claim") {
        listed.refuse("`claim_roles` needs a `roles_claim`, and at least one value with its role");
    }
    claims
}

pub(super) fn algorithms(section: &Section<'_>) -> Vec<JwtAlgorithm> {
    let Some(item) = section
        .any_of(&["algorithms", "algorithm"])
        .filter(|item| !item.is_null())
    else {
        return vec![JwtAlgorithm::RS256];
    };
    let public = || {
        JwtAlgorithm::NAMED
            .iter()
            .filter(|(name, _)| !name.starts_with("HS"))
    };
    let find = |name: String| {
        let found = public()
            .find(|(known, _)| *known == name)
            .map(|(_, algorithm)| *algorithm);
        let known = || Vec::from_iter(public().map(|(name, _)| *name)).join(", ");
        found.or_else(|| item.fault(format!("`{}` takes only these: {}", item.path, known())))
    };
    item.some_values()
        .into_iter()
        .flatten()
        .filter_map(find)
        .collect()
}

/// `None` if the handler has an error or is unbound.
pub(super) fn token_handler(kind: &str, item: &Item<'_>) -> Option<Arc<dyn AccessTokenHandler>> {
    Some(match kind {
        "oidc" => Arc::new(by_keys(&item.section())?),
        "oidc_user_info" => Arc::new(by_user_info(item)?),
        _ => Arc::new(by_introspection(item)?),
    })
}

fn by_keys(section: &Section<'_>) -> Option<OidcTokenHandler> {
    section.unsupported_switch(
        "encryption",
        "have the provider sign its tokens without encrypting them",
    );
    section.unsupported("key", "write the key as `keyset: '{\"keys\": [KEY]}'`");
    let audiences = section
        .require("audience")
        .and_then(|item| item.some_values());
    let issuers = section.get("issuers").and_then(|item| item.some_values());
    let algorithms = algorithms(section);
    let handler = match (section.get("keyset"), section.get("discovery")) {
        (Some(keyset), None) => {
            section.require("issuers");
            let keys = keyset.secret().filter(|_| !algorithms.is_empty());
            let keys = keys.and_then(|json| reported(&keyset, JwtKeys::jwks(&algorithms, &json)));
            keys.map(|keys| OidcTokenHandler::with_keys(keys, "", audiences.unwrap_or_default()))
        }
        (None, Some(discovery)) => discovered(&discovery.section(), audiences.unwrap_or_default()),
        _ => section.item.fault(format!(
            "`{}` needs either `discovery` or a `keyset`",
            section.item.path
        )),
    };
    // A stand-in, so that the other options are still read.
    let stand_in = || {
        Some(OidcTokenHandler::new(
            OidcProvider::new("https://unbound.invalid").ok()?,
            [""],
        ))
    };
    let (is_sound, handler) = (handler.is_some(), handler.or_else(stand_in)?);
    let mut handler = handler
        .issuers(issuers.unwrap_or_default())
        .algorithms(algorithms)
        .claims(claims(section, "claim"));
    set!(handler, section;
        audience_claim: text, allowed_time_drift: duration_or_zero, enforce_at_jwt_type: flag,
        accept_id_tokens: flag, required_scopes: some_values, required_roles: some_values,
    );
    is_sound.then_some(handler)
}

fn discovered(section: &Section<'_>, audiences: Vec<String>) -> Option<OidcTokenHandler> {
    section.ignore(&["cache"]);
    section.ignore_flags(&["enforce_key_usage_verification"]);
    let checks_issuer = section
        .get("check_issuer")
        .is_none_or(|item| item.is_map() || item.flag() != Some(false));
    let (client, item) = (client(section, "http_client"), section.require("base_uri")?);
    let provider =
        |url: &String| Some(reported(&item, OidcProvider::new(url))?.client(client.clone()));
    let mut providers = item
        .some_values()?
        .iter()
        .map(provider)
        .collect::<Option<Vec<_>>>()?
        .into_iter();
    let mut handler = OidcTokenHandler::new(providers.next()?, audiences);
    handler.checks_discovered_issuer = checks_issuer;
    Some(providers.fold(handler, OidcTokenHandler::and))
}

fn by_user_info(item: &Item<'_>) -> Option<UserInfoHandler> {
    if !item.is_map() {
        return reported(item, UserInfoHandler::at(&item.text()?, OidcClient::new()));
    }
    let section = item.section();
    let (client, claims) = (client(&section, "client"), claims(&section, "claim"));
    let discovery = section
        .feature("discovery")
        .inspect(|discovery| discovery.ignore(&["cache"]));
    let item = section.require("base_uri")?;
    let url = item.text()?;
    let handler = match discovery {
        Some(_) => {
            OidcProvider::new(&url).map(|provider| UserInfoHandler::new(provider.client(client)))
        }
        None => UserInfoHandler::at(&url, client),
    };
    Some(reported(&item, handler)?.claims(claims))
}

fn by_introspection(item: &Item<'_>) -> Option<crate::http::IntrospectionHandler> {
    if item.node.text().is_some() {
        return bound!(item, introspection);
    }
    let section = item.section();
    section.unsupported_switch("response_signature", "the answer comes over TLS; remove it");
    let bound = match section.get("http_client") {
        Some(name) => bound!(name, introspection),
        None => item.bound_as("http_client", "introspection", |bindings| {
            &bindings.introspection
        }),
    };
    // A stand-in, so that the other options are still read.
    let stand_in = crate::http::IntrospectionHandler::new("https://unbound.invalid", "", "").ok();
    let (is_bound, mut handler) = (bound.is_some(), bound.or(stand_in)?);
    set!(handler, section;
        issuer: text, accept_untyped: flag, require_token_type: flag, allowed_time_drift: duration_or_zero,
        required_scopes: some_values, required_roles: some_values,
    );
    if let Some(audiences) = section.get("audience").and_then(|item| item.some_values()) {
        handler = handler.audiences(audiences);
    }
    if let Some(cache) = section.get("cache").map(|item| item.section()) {
        cache.ignore(&["id"]);
        let ttl = cache.get("ttl").and_then(|item| item.duration_or_zero());
        handler = ttl
            .into_iter()
            .fold(handler, |handler, ttl| handler.cache_ttl(ttl));
    }
    let claims = claims(&section, "claim");
    if ["claim", "roles_claim"]
        .iter()
        .any(|key| Section::has(item.node, key))
    {
        handler = handler.claims(claims);
    }
    is_bound.then_some(handler)
}

/// LexikJWTAuthenticationBundle keeps its keys in another file, so the application must bind them.
fn bound_jwt(item: &Item<'_>) -> Option<JwtLogin> {
    item.bound_as(LEXIK, "jwt", |bindings| &bindings.jwt)
}

pub(super) fn jwt(firewall: Firewall, section: &Section<'_>) -> Firewall {
    section.unsupported("authenticator", "list your own in `custom_authenticators`");
    match bound_jwt(&section.item) {
        Some(jwt) => firewall.jwt(jwt),
        None => firewall.access_token(super::login_options::unbound_token().named("jwt")),
    }
}

/// If `item` names Lexik's success or failure handler, and the application has not bound that name,
/// sets the built-in equivalent and returns `true`.
pub(super) fn lexik_handler(login: &mut JsonLogin, item: &Item<'_>) -> bool {
    let (name, bindings) = (item.node.text().unwrap_or(""), item.reading.bindings);
    match name.strip_prefix(LEXIK) {
        Some(".handler.authentication_success") if !bindings.success_handler.contains_key(name) => {
            *login = bound_jwt(item)
                .into_iter()
                .fold(login.clone(), JsonLogin::issue_jwt);
        }
        Some(".handler.authentication_failure") if !bindings.failure_handler.contains_key(name) => {
            login.failure_handler = Some(JwtLogin::failure_handler());
        }
        _ => return false,
    }
    item.text();
    true
}
