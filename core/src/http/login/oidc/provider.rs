//! A provider's discovery document and keys.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use serde_json::Value;
use url::Url;

use super::cached::Cached;
use super::client::{OidcClient, is_loopback, outage, safe_url};
use crate::authentication::{Clock, LoginFailure};
use crate::authorization::BuildError;
use crate::http::claims::{Claims, Flaw};
use crate::http::login::token::jwt::verify::Signed;
use crate::http::{JwtAlgorithm, JwtKeys};

/// How many seconds a discovery document is cached if it has the wrong issuer or no `jwks_uri`.
const UNUSABLE_DOCUMENT_SECONDS: i64 = 60;
/// Stands for a tenant's id in the issuers that Microsoft Entra publishes.
pub(super) const ANY_TENANT: &str = "{tenantid}";
const WELL_KNOWN: &str = "/.well-known/openid-configuration";

/// An *identity provider*: a server such as Keycloak that keeps your users' passwords and vouches
/// for them by OpenID Connect.
///
/// Needs feature `oidc`.
///
/// ```
/// use assize::http::{OidcLogin, OidcProvider, OidcTokenHandler};
///
/// let provider = OidcProvider::new("https://id.example.com/realms/shop")?;
/// let for_an_api = OidcTokenHandler::new(provider.clone(), ["shop-api"]);
/// let for_a_site = OidcLogin::new(provider, "shop");
///
/// // Plain HTTP is accepted only on loopback.
/// assert!(OidcProvider::new("http://id.example.com/realms/shop").is_err());
/// # Ok::<(), assize::BuildError>(())
/// ```
///
/// The provider publishes a *discovery document*, which names its endpoints and where its signing
/// keys are. Nothing is fetched until it is needed, and clones share what was fetched.
///
/// # Outages and limits
///
/// - Requests go only to the discovery document and to the endpoints that it names. They need HTTPS
///   except on loopback, and follow no redirect. They stop after 5 seconds, or after 1 MiB of an
///   answer. [`OidcClient`] sets another timeout.
/// - The keys are kept for an hour, and beyond that for as long as the provider is down.
/// - A token that no known key has signed causes a new fetch at most every 10 seconds, or every 2 seconds
///   while fetching fails.
/// - If a request needs the provider and the provider does not answer, the request gets a 503.
/// - Encrypted tokens, tokens that are bound to a key (DPoP), and refreshing access tokens are not
///   supported.
#[derive(Clone)]
#[must_use]
pub struct OidcProvider {
    /// The configured issuer URL, without a trailing slash.
    base: String,
    discovery: Url,
    pub(super) client: OidcClient,
    cache_ttl: Duration,
    metadata: Arc<Cached<Metadata>>,
    keys: Arc<Cached<JwtKeys>>,
    /// In place of a discovery document, for a provider of plain OAuth 2.
    fixed: Option<Arc<Metadata>>,
    /// Whether this is Microsoft Entra, whose published issuer may contain `ANY_TENANT`.
    pub(super) has_tenants: bool,
}

/// The discovery document.
pub(super) struct Metadata {
    pub(super) issuer: String,
    fields: Claims,
}

fn checked(option: &str, url: &str) -> Result<Url, BuildError> {
    safe_url(url)
        .map_err(|fault| BuildError::new([format!("the OIDC provider's {option} {fault}")]))
}

impl OidcProvider {
    /// `issuer` is a URL such as `https://id.example.com/realms/shop`. It needs HTTPS, except on loopback.
    pub fn new(issuer: &str) -> Result<Self, BuildError> {
        let base = issuer.trim_end_matches(WELL_KNOWN).trim_end_matches('/');
        Ok(Self {
            discovery: checked("URL", &format!("{base}{WELL_KNOWN}"))?,
            base: base.to_owned(),
            client: OidcClient::new(),
            cache_ttl: Duration::from_secs(3600),
            metadata: Arc::default(),
            keys: Arc::default(),
            fixed: None,
            has_tenants: false,
        })
    }

    /// Creates a provider of plain OAuth 2. Each endpoint is a pair of its key in a discovery
    /// document and its URL.
    pub(super) fn without_discovery(
        issuer: &str,
        endpoints: &[(&str, &str)],
    ) -> Result<Self, BuildError> {
        let mut fields = Claims::new();
        for (name, url) in endpoints {
            fields.insert(
                (*name).to_owned(),
                checked(&format!("`{name}`"), url)?.as_str().into(),
            );
        }
        let metadata = Metadata {
            issuer: issuer.to_owned(),
            fields,
        };
        Ok(Self {
            discovery: checked("URL", issuer)?,
            fixed: Some(metadata.into()),
            ..Self::new(issuer)?
        })
    }

    pub(super) fn speaks_oidc(&self) -> bool {
        self.fixed.is_none()
    }

    /// The whole URL of the discovery document, if that is not under the issuer's.
    pub fn discovery_uri(self, url: &str) -> Result<Self, BuildError> {
        Ok(Self {
            discovery: checked("`discovery_uri`", url)?,
            metadata: Arc::default(),
            keys: Arc::default(),
            ..self
        })
    }

    setters! {
        /// The HTTP client. Set it to trust a private certificate authority, or to change the
        /// timeout.
        client: OidcClient,
        /// How long the discovery document and the keys are used before they are fetched again.
        /// An hour by default.
        cache_ttl: Duration,
    }

    fn timing(&self) -> (&Clock, i64) {
        (
            &self.client.clock,
            self.cache_ttl.as_secs().try_into().unwrap_or(i64::MAX),
        )
    }

    pub(super) async fn metadata(&self) -> Result<Arc<Metadata>, LoginFailure> {
        let provider = match self
            .fixed
            .clone()
            .or_else(|| self.metadata.fresh(&self.client.clock))
        {
            Some(metadata) => return Ok(metadata),
            None => self.clone(),
        };
        detached(async move { provider.load_metadata().await }).await
    }

    async fn load_metadata(&self) -> Result<Arc<Metadata>, LoginFailure> {
        let is_usable = |metadata: &Metadata| {
            self.has_expected_issuer(metadata) && metadata.fields.contains_key("jwks_uri")
        };
        let fetch = async {
            let fields = self.client.get(&self.discovery).await?;
            let issuer = fields.get("issuer").and_then(Value::as_str);
            let issuer = issuer
                .ok_or_else(|| self.fault("its document has no `issuer`"))?
                .to_owned();
            let new = Metadata { issuer, fields };
            match self.metadata.latest() {
                Some(old) if is_usable(&old) && !is_usable(&new) => {
                    Err(self.fault("its document has lost its issuer or its keys"))
                }
                _ => Ok(new),
            }
        };
        let (metadata, _) = self.metadata.get(self.timing(), fetch).await?;
        if !is_usable(&metadata) {
            self.metadata
                .expire_by(self.client.clock.seconds() + UNUSABLE_DOCUMENT_SECONDS);
        }
        Ok(metadata)
    }

    /// The discovery document, or an error if it names another issuer than the configured one.
    pub(super) async fn verified_metadata(&self) -> Result<Arc<Metadata>, LoginFailure> {
        let metadata = self.metadata().await?;
        if self.has_expected_issuer(&metadata) {
            Ok(metadata)
        } else {
            Err(self.wrong_issuer(&metadata))
        }
    }

    pub(super) fn has_expected_issuer(&self, metadata: &Metadata) -> bool {
        self.is_issuer(&metadata.issuer)
            || self.has_tenants && self.is_issuer(&metadata.issuer.replace(ANY_TENANT, "common"))
    }

    pub(super) fn is_issuer(&self, issuer: &str) -> bool {
        issuer.trim_end_matches('/') == self.base
    }

    pub(super) fn wrong_issuer(&self, metadata: &Metadata) -> LoginFailure {
        self.fault(format!(
            "its document is that of the issuer {:?}",
            metadata.issuer
        ))
    }

    pub(super) fn fault(&self, why: impl fmt::Display) -> LoginFailure {
        outage(&self.discovery, why)
    }

    pub(super) fn endpoint(&self, metadata: &Metadata, name: &str) -> Result<Url, LoginFailure> {
        let url = metadata
            .fields
            .get(name)
            .and_then(Value::as_str)
            .ok_or("is missing")
            .and_then(safe_url);
        match url.map_err(|fault| self.fault(format!("its `{name}` {fault}")))? {
            // A server on the internet must not make us call our own machine.
            url if is_loopback(&url) && !is_loopback(&self.discovery) => {
                Err(self.fault(format!("its `{name}` is on loopback")))
            }
            url => Ok(url),
        }
    }

    async fn fetch_keys(&self) -> Result<JwtKeys, LoginFailure> {
        let url = self.endpoint(&*self.metadata().await?, "jwks_uri")?;
        let all = Vec::from_iter(JwtAlgorithm::NAMED.iter().map(|(_, algorithm)| *algorithm));
        JwtKeys::usable_in(&all, self.client.get(&url).await?.into())
            .map_err(|error| outage(&url, error))
    }

    /// Checks the signature alone. `Err` is an outage.
    pub(super) async fn verify(
        &self,
        token: &str,
        algorithms: &[JwtAlgorithm],
    ) -> Result<Result<Signed, Flaw>, LoginFailure> {
        let has_key_id = match check_algorithm(token, algorithms) {
            Ok(header) => header.kid.is_some(),
            Err(flaw) => return Ok(Err(flaw)),
        };
        let (keys, are_fresh) = match self.keys.fresh(&self.client.clock) {
            Some(keys) => (keys, false),
            None => {
                let own = self.clone();
                detached(async move { own.keys.get(own.timing(), own.fetch_keys()).await }).await?
            }
        };
        Ok(match keys.verify(token) {
            // A provider may also put a new key under an old key's name.
            Err(flaw @ (Flaw::UnknownKey | Flaw::Signature)) if !are_fresh => {
                let own = self.clone();
                let renewal = async move { own.keys.renew(own.timing(), own.fetch_keys()).await };
                match detached(renewal).await {
                    Ok(keys) => keys.verify(token),
                    Err(_) if flaw == Flaw::Signature && has_key_id => Err(flaw),
                    Err(outage) => return Err(outage),
                }
            }
            verified => verified,
        })
    }
}

/// Runs `fetch` as a task of its own. Other requests wait for the result, so it must go on if the
/// client that began it disconnects.
async fn detached<T: Send + 'static>(
    fetch: impl Future<Output = Result<T, LoginFailure>> + Send + 'static,
) -> Result<T, LoginFailure> {
    tokio::spawn(fetch).await.map_err(LoginFailure::failed)?
}

pub(super) fn check_algorithm(
    token: &str,
    algorithms: &[JwtAlgorithm],
) -> Result<jsonwebtoken::Header, Flaw> {
    let header = jsonwebtoken::decode_header(token).map_err(|_| Flaw::NotAJwt)?;
    match algorithms
        .iter()
        .any(|algorithm| algorithm.inner() == header.alg)
    {
        true => Ok(header),
        false => Err(Flaw::Other("its `alg` is not one of the `algorithms`")),
    }
}

impl Metadata {
    pub(super) fn has(&self, endpoint: &str) -> bool {
        self.fields.get(endpoint).is_some_and(|url| !url.is_null())
    }

    /// Whether the provider promises an `iss` parameter in its callbacks (RFC 9207).
    pub(super) fn sends_iss_in_callbacks(&self) -> bool {
        self.fields
            .get("authorization_response_iss_parameter_supported")
            == Some(&Value::Bool(true))
    }
}

impl fmt::Debug for OidcProvider {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("OidcProvider").field(&self.base).finish()
    }
}
