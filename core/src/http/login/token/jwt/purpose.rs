//! What a token was made for. An issuer signs all kinds with one key (RFC 8725, 3.11).

use serde_json::Value;

use crate::http::claims::{Claims, texts};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Purpose {
    Access,
    /// An ID token, which tells a client who has logged in.
    Identity,
    Logout,
    Other,
}

const LOGOUT_EVENT: &str = "http://schemas.openid.net/event/backchannel-logout";

/// Keycloak names the kind in `typ`, Cognito and Hydra in `token_use`, and others in `token_type`.
fn named_kinds(claims: &Claims) -> impl Iterator<Item = String> {
    let names = ["typ", "token_use", "token_type"].into_iter();
    names
        .flat_map(|name| texts(claims.get(name)))
        .map(str::to_ascii_lowercase)
}

impl Purpose {
    fn named(kind: &str) -> Option<Self> {
        Some(match kind {
            "bearer" | "access" | "access_token" | "at+jwt" => Self::Access,
            "id" | "id_token" | "id_token+jwt" => Self::Identity,
            "logout" | "logout+jwt" => Self::Logout,
            "refresh" | "refresh_token" | "offline" => Self::Other,
            _ => return None,
        })
    }

    /// Whether nothing in the header or the claims says that a signed token is for something else.
    pub(super) fn fits(self, media_type: Option<&str>, claims: &Claims) -> bool {
        let in_the_header = media_type.filter(|kind| *kind != "jwt").map(|kind| {
            Self::named(kind)
                .filter(|_| kind.ends_with("+jwt"))
                .unwrap_or(Self::Other)
        });
        // Some providers put the same `token_type` in every token, so a claim that says "access"
        // does not rule out an ID token or a logout token.
        let in_the_claims = named_kinds(claims)
            .filter_map(|kind| Self::named(&kind))
            .filter(|named| self == Self::Access || *named != Self::Access);
        // Flask-JWT-Extended uses `type`, whose other values may be an application's own.
        let is_for_refreshing =
            texts(claims.get("type")).any(|kind| matches!(kind, "refresh" | "refresh_token"));
        let marks = in_the_header.into_iter().chain(in_the_claims);
        let marks = Vec::from_iter(marks.chain(is_for_refreshing.then_some(Self::Other)));
        let events = claims.get("events");
        marks.iter().all(|mark| *mark == self)
            && match self {
                // The events of a security event token are URIs (RFC 8417).
                Self::Access => {
                    let mut events = events.and_then(Value::as_object).into_iter().flatten();
                    !events.any(|(event, _)| event.contains(':'))
                        && !resembles_an_id_token(claims, !marks.is_empty())
                }
                Self::Identity => events.is_none(),
                Self::Logout => {
                    let event = events.and_then(|events| events.get(LOGOUT_EVENT));
                    event.is_some_and(Value::is_object) && !claims.contains_key("nonce")
                }
                Self::Other => false,
            }
    }

    /// The purpose of a token according to its introspection response (RFC 7662). `None` if it is
    /// unknown.
    #[cfg(feature = "oidc")]
    pub(crate) fn of_introspected(token: &str, answer: &Claims) -> Option<Self> {
        let kinds = named_kinds(answer).map(|kind| match &*kind {
            "jwt" => Self::Access,
            kind => Self::named(kind).unwrap_or(Self::Other),
        });
        let named = kinds.reduce(|one, other| if one == Self::Access { other } else { one });
        // ory/fosite starts its tokens with `ory_at_` or `ory_rt_`. Servers built on it replace
        // `ory` with their own name.
        let by_prefix = || match *Vec::from_iter(token.splitn(3, '_')) {
            [maker, "at", _] if is_a_word(maker) => Some(Self::Access),
            [maker, "rt", _] if is_a_word(maker) => Some(Self::Other),
            _ => None,
        };
        // Authentik's access tokens are JWTs, and its refresh tokens are not.
        let by_form = || {
            let is_authentik =
                texts(answer.get("acr")).any(|acr| acr.starts_with("goauthentik.io/"));
            match jsonwebtoken::decode_header(token).map(|header| header.typ) {
                Ok(kind)
                    if is_authentik
                        || kind
                            .as_ref()
                            .is_some_and(|kind| kind.eq_ignore_ascii_case("at+jwt")) =>
                {
                    Some(Self::Access)
                }
                _ => is_authentik.then_some(Self::Other),
            }
        };
        named.or_else(by_prefix).or_else(by_form)
    }
}

#[cfg(feature = "oidc")]
fn is_a_word(text: &str) -> bool {
    text.len() >= 3 && text.bytes().all(|byte| byte.is_ascii_lowercase())
}

/// Most providers do not mark their ID tokens, which must then be told by their claims.
fn resembles_an_id_token(claims: &Claims, is_marked_for_access: bool) -> bool {
    let has_any = |names: &[&str]| names.iter().any(|name| claims.contains_key(*name));
    if has_any(&["at_hash", "c_hash", "s_hash"]) {
        return true;
    }
    if is_marked_for_access || has_any(&["scope", "scp", "client_id", "cid", "appid"]) {
        return false;
    }
    // An ID token's `azp` is its own audience, and an access token's is the client that calls the API.
    let is_called_by_another = texts(claims.get("azp"))
        .any(|party| texts(claims.get("aud")).all(|audience| audience != party));
    // Microsoft Entra gives every access token an `azp` or an `appid`.
    let is_entra = claims.contains_key("tid")
        && texts(claims.get("ver")).any(|version| matches!(version, "1.0" | "2.0"));
    is_entra && !claims.contains_key("azp")
        || claims.contains_key("nonce") && claims.contains_key("aud") && !is_called_by_another
}
