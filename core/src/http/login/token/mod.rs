pub(super) mod api_keys;
#[cfg(feature = "jwt")]
pub(super) mod jwt;

use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use axum::http::header::WWW_AUTHENTICATE;
use axum::response::{IntoResponse, Response};

use super::BuiltIn;
use super::headers::{authorization, check_header, has_authorization};
use crate::authentication::{Credentials, LoginFailure};
use crate::authorization::{BoxFuture, Security};
use crate::http::ApiKeys;
use crate::http::access::SchemeKind;
use crate::http::firewall::{Authenticator, Handler, Login, Setup};
use crate::http::response::challenge;
use crate::http::{RequestInfo, Scopes, Visit};
use crate::identity::Token;

const LONGEST_TOKEN: usize = 16 * 1024;

/// Says whose bearer token or API key this is.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # use assize::authentication::{MemoryProvider, MemoryUser};
/// # let users = MemoryProvider::new([MemoryUser::new("reader").with_password_hash("secret")])?;
/// # use assize::password::{Algorithm, Hasher, Hashers};
/// # let hashers = Hashers::builder().default(Hasher::new(Algorithm::Plaintext)).build()?;
/// use assize::authentication::{Credentials, LoginFailure, LoginPipeline};
/// use assize::http::{AccessTokenHandler, Scopes};
/// # async fn find_key(key: &str) -> Option<(&str, Scopes)> {
/// #     (key == "key-of-reader").then(|| ("reader", Scopes::new(["read"])))
/// # }
///
/// struct ScopedKeys;
///
/// #[assize::async_trait]
/// impl AccessTokenHandler for ScopedKeys {
///     async fn verify(&self, key: &str) -> Result<Credentials, LoginFailure> {
///         // `find_key` is your code, which looks up a digest of the key.
///         let (owner, scopes) = find_key(key).await.ok_or(LoginFailure::BadCredentials)?;
///         Ok(Credentials::proven_identifier(owner).with(scopes))
///     }
/// }
///
/// // After the login, voters can read what the key may do.
/// let credentials = ScopedKeys.verify("key-of-reader").await?;
/// let token = LoginPipeline::new(users, hashers).login(credentials).await?;
/// assert!(token.get::<Scopes>().unwrap().contains("read"));
/// assert!(ScopedKeys.verify("a guess").await.is_err());
/// # Ok(()) }
/// ```
///
/// [`AccessToken`] shows how to give a handler to a firewall.
#[async_trait]
pub trait AccessTokenHandler: Send + Sync + 'static {
    /// [`Credentials::proven_identifier`] or [`proven_user`](Credentials::proven_user) for a valid
    /// token, else [`LoginFailure::BadCredentials`]. Store a digest of each key, and look that up.
    async fn verify(&self, token: &str) -> Result<Credentials, LoginFailure>;

    /// Returns this handler if it is an `ApiKeys`, so that the layer can list and revoke its keys.
    #[doc(hidden)]
    fn __api_keys(&self) -> Option<&ApiKeys> {
        None
    }
}

pub(crate) type TokenSuccessHandler =
    Arc<dyn Fn(Visit, Security) -> BoxFuture<'static, Option<Response>> + Send + Sync>;

/// Accepts a token in the header `Authorization: Bearer`, or an API key in a header of your choice.
///
/// Your [`AccessTokenHandler`] says whose token it is.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use assize::authentication::{Credentials, LoginFailure};
/// use assize::http::{AccessToken, AccessTokenHandler, Firewall};
/// # async fn owner_of(key: &str) -> Option<&str> { (key == "key-of-reader").then_some("reader") }
///
/// struct ApiKeys;
///
/// #[assize::async_trait]
/// impl AccessTokenHandler for ApiKeys {
///     async fn verify(&self, key: &str) -> Result<Credentials, LoginFailure> {
///         // `owner_of` is your code, which looks up a digest of the key.
///         let owner = owner_of(key).await.ok_or(LoginFailure::BadCredentials)?;
///         Ok(Credentials::proven_identifier(owner))
///     }
/// }
///
/// let keys = AccessToken::new(ApiKeys).header("X-API-Key");
/// let layer = builder.firewall(Firewall::new("api").stateless(true).access_token(keys)).build()?;
///
/// let mut browser = Browser::new(layer);
/// browser.set_header("x-api-key", "key-of-reader");
/// assert_eq!(browser.user().await, "reader");
/// browser.set_header("x-api-key", "a guess");
/// assert_eq!(browser.get("/").await.status, 401);
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
///
/// It starts no session, so every request must bring the token.
#[derive(Clone)]
#[must_use]
pub struct AccessToken {
    handler: Arc<dyn AccessTokenHandler>,
    header: Option<String>,
    realm: String,
    scoped: bool,
    /// If set, this authenticator supports only the API keys that start with this prefix.
    key_prefix: Option<String>,
    name: &'static str,
    pub(crate) success_handler: Option<TokenSuccessHandler>,
    pub(crate) failure_handler: Option<Handler<LoginFailure>>,
}

impl AccessToken {
    /// Accepts bearer tokens, in the realm `api`.
    pub fn new(handler: impl AccessTokenHandler) -> Self {
        Self::shared(Arc::new(handler))
    }

    pub(crate) fn shared(handler: Arc<dyn AccessTokenHandler>) -> Self {
        Self {
            handler,
            header: None,
            scoped: false,
            key_prefix: None,
            realm: "api".to_owned(),
            name: "access_token",
            success_handler: None,
            failure_handler: None,
        }
    }

    #[cfg(feature = "oidc")]
    pub(crate) fn named(self, name: &'static str) -> Self {
        Self { name, ..self }
    }

    setters! {
        /// Reads the whole of this header, such as `X-API-Key`, and not `Authorization`.
        header: Option<String>,
        /// The realm in the challenge.
        realm: String,
        /// With `true`, every token is limited by [`Scopes`]. They are those that the handler has
        /// put on its credentials, or else those in the token's claim `scope` or `scp`, or else none.
        scoped: bool,
    }

    /// Runs after each good token. Its `Some` answers the request, and its `None` passes it on.
    pub fn success_handler<F>(
        mut self,
        handler: impl Fn(Visit, Security) -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output = Option<Response>> + Send + 'static,
    {
        self.success_handler = Some(Arc::new(move |visit, security| {
            Box::pin(handler(visit, security))
        }));
        self
    }

    failure_handler_setter! {
        /// Answers a refused token in place of the 401. An outage is always a 503.
    }
}

impl fmt::Debug for AccessToken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AccessToken")
            .field("header", &self.header)
            .finish_non_exhaustive()
    }
}

impl Login for AccessToken {
    fn name(&self) -> &'static str {
        self.name
    }

    fn install(&self, setup: &mut Setup<'_>) {
        if let Some(header) = &self.header {
            setup.check(check_header(header));
        }
        let keys = self.handler.__api_keys();
        setup
            .parts
            .extensions
            .get_or_insert_default::<Vec<ApiKeys>>()
            .extend(keys.cloned());
        let key_prefix = keys.map(ApiKeys::start_of_keys).transpose();
        let key_prefix = key_prefix.unwrap_or_else(|fault| {
            setup.refuse(&fault);
            None
        });
        setup.needs_provider = key_prefix.is_some();
        setup.parts.bearer_logins.push(self.name);
        let kind = self
            .header
            .clone()
            .map_or(SchemeKind::Bearer, SchemeKind::Header);
        setup.list_scheme(kind, self.scoped || key_prefix.is_some());
        if key_prefix.is_none() {
            return setup.authenticator(BuiltIn(self.clone()));
        }
        // API keys may share a header with other tokens. So one authenticator goes first and takes
        // only keys with the prefix, and another goes last and refuses whatever no login has taken.
        let for_keys = Self {
            key_prefix,
            ..self.clone()
        };
        setup
            .parts
            .authenticators
            .insert(0, Arc::new(BuiltIn(for_keys)));
        setup
            .parts
            .last_authenticators
            .push(Arc::new(BuiltIn(self.clone())));
    }
}

impl AccessToken {
    fn token_in<'a>(&self, request: &'a RequestInfo) -> Result<Option<&'a str>, LoginFailure> {
        Ok(match &self.header {
            Some(name) => request.sole_header(name)?,
            None => request
                .sole_header("authorization")?
                .and_then(|header| authorization(header, "Bearer")),
        })
    }
}

fn with_scopes(token: Token) -> Token {
    let scopes = token.get::<Scopes>().cloned();
    #[cfg(feature = "jwt")]
    let scopes =
        scopes.or_else(|| Some(Scopes::new(token.get::<crate::http::JwtClaims>()?.scopes())));
    token.with(scopes.unwrap_or_default())
}

#[async_trait]
impl Authenticator for BuiltIn<AccessToken> {
    fn name(&self) -> &'static str {
        self.0.name()
    }

    fn supports(&self, request: &RequestInfo) -> bool {
        match (&self.0.key_prefix, &self.0.header) {
            (Some(prefix), _) => {
                matches!(self.0.token_in(request), Ok(Some(token)) if token.strip_prefix(prefix).is_some_and(|rest| !rest.contains('_')))
            }
            (None, Some(name)) => request.headers().contains_key(name),
            (None, None) => has_authorization(request, "Bearer"),
        }
    }

    async fn authenticate(&self, visit: &Visit) -> Result<Credentials, LoginFailure> {
        let token = self.0.token_in(visit.request())?;
        match token.filter(|token| (1..=LONGEST_TOKEN).contains(&token.len())) {
            Some(token) if self.0.scoped => {
                Ok(self.0.handler.verify(token).await?.amend(with_scopes))
            }
            Some(token) => self.0.handler.verify(token).await,
            None => Err(LoginFailure::malformed(
                "The token is empty or over 16 KiB.",
            )),
        }
    }

    async fn on_success(
        &self,
        visit: &Visit,
        security: &Security,
    ) -> Result<Option<Response>, LoginFailure> {
        Ok(match &self.0.success_handler {
            Some(handler) => handler(visit.clone(), security.clone()).await,
            None => None,
        })
    }

    async fn on_failure(
        &self,
        visit: &Visit,
        failure: LoginFailure,
    ) -> Result<Response, LoginFailure> {
        if let Some(handler) = &self.0.failure_handler {
            return Ok(handler.call(visit, failure).await);
        }
        // RFC 6750, 3.1
        let error = match failure {
            LoginFailure::Malformed(_) => "invalid_request",
            _ => "invalid_token",
        };
        let mut response = failure.into_response();
        if self.0.header.is_none() {
            let own = challenge("Bearer", &self.0.realm);
            for offered in &visit.firewall_or_fail()?.challenges {
                let offered = match offered == &own {
                    true => format!("{own}, error=\"{error}\"")
                        .try_into()
                        .map_err(LoginFailure::failed)?,
                    false => offered.clone(),
                };
                response.headers_mut().append(WWW_AUTHENTICATE, offered);
            }
        }
        Ok(response)
    }

    fn challenge(&self) -> Option<String> {
        Some(challenge(
            if self.0.header.is_some() {
                "ApiKey"
            } else {
                "Bearer"
            },
            &self.0.realm,
        ))
    }
}
