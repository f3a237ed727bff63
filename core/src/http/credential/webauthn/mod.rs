//! The two WebAuthn ceremonies, as webauthn_rp checks them.

mod assertion;
mod registration;
mod response;

use std::fmt::Display;
use std::num::NonZeroU32;

use serde_json::{Value, json};
use url::{Host, Url};
use webauthn_rp::request::{AsciiDomain, Challenge, RpId};

pub(crate) use self::response::{Assertion, Attestation, Response};
use super::PasskeyDetails;
use crate::authentication::LoginFailure;
use crate::name::Quoted;

pub(crate) const CHALLENGE_SECONDS: u32 = 600;
const TIMEOUT: NonZeroU32 = NonZeroU32::MIN.saturating_add(CHALLENGE_SECONDS * 1000 - 1);
const HANDLE_BYTES: usize = 16;

/// The site, as authenticators know it.
pub(crate) struct RelyingParty {
    id: RpId,
    name: String,
    origins: Vec<String>,
}

/// A ceremony that has begun.
pub(crate) struct Ceremony {
    pub(crate) challenge: String,
    /// The server's state, which is needed to verify the browser's response.
    pub(crate) state: String,
    /// For `navigator.credentials`.
    pub(crate) options: Value,
}

pub(crate) fn refused(why: impl Display) -> LoginFailure {
    tracing::info!(target: "assize", reason = %Quoted(&why.to_string()), "a passkey was refused");
    LoginFailure::BadCredentials
}

fn text_of(challenge: &Challenge) -> Result<String, LoginFailure> {
    serde_json::to_value(challenge)
        .and_then(serde_json::from_value)
        .map_err(LoginFailure::failed)
}

fn descriptors<'a>(passkeys: impl Iterator<Item = &'a PasskeyDetails>) -> Vec<Value> {
    passkeys
        .map(|it| json!({ "type": "public-key", "id": it.id, "transports": it.transports }))
        .collect()
}

/// The origin as a browser writes it, and its host.
fn origin_and_domain(text: &str) -> Result<(String, String), String> {
    let url = Url::parse(text).map_err(|_| format!("the origin {} is not a URL", Quoted(text)))?;
    let Some(Host::Domain(domain)) = url.host() else {
        return Err(format!(
            "browsers give no passkeys to the address in {}; use a name, such as `localhost`",
            Quoted(text)
        ));
    };
    let is_local = domain == "localhost" || domain.ends_with(".localhost");
    match url.scheme() == "https" || url.scheme() == "http" && is_local {
        true => Ok((url.origin().ascii_serialization(), domain.to_owned())),
        false => Err(format!(
            "the origin {} must start with `https://`, except on `localhost`",
            Quoted(text)
        )),
    }
}

impl RelyingParty {
    /// The relying party's id is `domain`, or else the first origin's host.
    pub(crate) fn new(
        origins: &[String],
        domain: Option<&str>,
        name: Option<&str>,
    ) -> Result<Self, String> {
        let origins = origins
            .iter()
            .map(|origin| origin_and_domain(origin))
            .collect::<Result<Vec<_>, _>>()?;
        let domain = domain
            .or(origins.first().map(|(_, host)| &**host))
            .unwrap_or_default()
            .to_ascii_lowercase();
        let is_below = |host: &str| {
            host.strip_suffix(&domain)
                .is_some_and(|start| start.is_empty() || start.ends_with('.'))
        };
        if let Some((origin, _)) = origins.iter().find(|(_, host)| !is_below(host)) {
            return Err(format!(
                "the origin {} is not at or below the `domain` {}",
                Quoted(origin),
                Quoted(&domain)
            ));
        }
        let id = AsciiDomain::try_from(domain.clone())
            .map_err(|_| format!("{} is not a domain", Quoted(&domain)))?;
        Ok(Self {
            id: RpId::Domain(id),
            name: name.map_or(domain, str::to_owned),
            origins: origins.into_iter().map(|(origin, _)| origin).collect(),
        })
    }
}
