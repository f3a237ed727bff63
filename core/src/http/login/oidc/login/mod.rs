//! The authorization code flow.

mod attempt;
mod callback;
mod exchange;
mod id_token;
mod identity;
mod install;
mod logout;
mod oauth2;
mod presets;
mod start;

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use axum::response::IntoResponse;
use zeroize::Zeroizing;

pub use self::oauth2::OAuth2Provider;
use self::presets::{AppleKey, Preset};
use super::{ClaimMapping, OidcClient, OidcProvider};
use crate::BoxError;
use crate::authentication::LoginFailure;
use crate::authorization::{BoxFuture, Security};
use crate::http::firewall::Handler;
use crate::http::login::destinations::Destinations;
use crate::http::{JwtAlgorithm, JwtClaims, Visit};

pub(crate) type CreateUser =
    Arc<dyn Fn(JwtClaims) -> BoxFuture<'static, Result<(), BoxError>> + Send + Sync>;

/// Where a user's claims are read.
///
/// Needs feature `oidc`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum UserDataSource {
    /// From the userinfo endpoint, in addition to the ID token's.
    UserInfo,
    /// From the ID token alone.
    IdToken,
}

#[derive(Clone)]
enum ClientSecret {
    None,
    Basic(Zeroizing<String>),
    Post(Zeroizing<String>),
    /// Apple's client secret: a JWT that is signed anew for each request, and sent in the body.
    Signed(Arc<AppleKey>),
}

/// Single sign-on: sends a guest to an [`OidcProvider`] to log in, and logs in whoever comes back.
///
/// Needs feature `oidc`.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use assize::http::{AccessRule, Firewall, OidcLogin, OidcProvider};
///
/// let provider = OidcProvider::new("https://id.example.com/realms/shop")?;
/// let login = OidcLogin::new(provider, "shop").client_secret_basic("a secret").scope(["email"]);
/// let layer = builder
///     .firewall(Firewall::new("main").oidc_login(login))
///     .access_control(AccessRule::new().path("^/account").roles(["ROLE_USER"]))
///     .build()?;
///
/// // A request for a page would be redirected to the provider. An API client gets a 401.
/// let mut browser = Browser::new(layer);
/// browser.set_header("accept", "application/json");
/// assert_eq!(browser.get("/account").await.status, 401);
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
///
/// Register `https://your.site/oidc/callback` with the provider. For a "log in" button, link to
/// `/oidc/start`.
///
/// # Outages and limits
///
/// A visitor has 30 minutes to log in at the provider, and may be doing so in up to 8 tabs. Each
/// unfinished login has a cookie `{session}_oidc_{tag}`, where `{session}` is the name of the
/// session cookie. It holds `v1.` followed by JSON in Base64. A finished login keeps the provider's
/// claims about the user in the session.
///
/// If the provider does not answer when a login needs it, the request gets a 503. [`OidcProvider`]
/// lists the other limits.
#[derive(Clone)]
#[must_use]
pub struct OidcLogin {
    name: Option<&'static str>,
    label: Option<String>,
    /// Identifies this login in sessions. `install` sets it. See `SingleSignOn::key`.
    key: String,
    provider: OidcProvider,
    preset: Option<Preset>,
    /// For plain OAuth 2, the field of the user's JSON that holds their id.
    subject_field: String,
    client_id: String,
    secret: ClientSecret,
    scopes: Vec<String>,
    authorization_params: Vec<(String, String)>,
    algorithms: Vec<JwtAlgorithm>,
    start_path: Option<String>,
    check_path: Option<String>,
    user_data_source: UserDataSource,
    claims: ClaimMapping,
    max_age: Option<Duration>,
    allowed_time_drift: Duration,
    enable_end_session: bool,
    post_logout_redirect_path: String,
    post_logout_parameter: String,
    issuer_aliases: Vec<String>,
    backchannel_logout: Option<String>,
    backchannel_lifetime: Duration,
    pub(crate) destinations: Destinations,
    pub(crate) create_user: Option<CreateUser>,
    pub(crate) success_handler: Option<Handler<Security>>,
    pub(crate) failure_handler: Option<Handler<LoginFailure>>,
}

impl OidcLogin {
    /// Creates a login whose client has no secret yet. Register `/oidc/callback` on your site as
    /// its redirect URI.
    pub fn new(provider: OidcProvider, client_id: impl Into<String>) -> Self {
        Self {
            provider,
            preset: None,
            subject_field: "id".to_owned(),
            client_id: client_id.into(),
            secret: ClientSecret::None,
            scopes: vec!["openid".to_owned()],
            authorization_params: Vec::new(),
            algorithms: vec![JwtAlgorithm::RS256],
            name: None,
            label: None,
            key: String::new(),
            start_path: None,
            check_path: None,
            user_data_source: UserDataSource::UserInfo,
            claims: ClaimMapping::new(),
            max_age: None,
            allowed_time_drift: Duration::ZERO,
            enable_end_session: false,
            post_logout_redirect_path: "/".to_owned(),
            post_logout_parameter: "post_logout_redirect_uri".to_owned(),
            issuer_aliases: Vec::new(),
            backchannel_logout: None,
            backchannel_lifetime: Duration::from_secs(30 * 86_400),
            destinations: Destinations::default(),
            create_user: None,
            success_handler: None,
            failure_handler: None,
        }
    }

    /// Sets the HTTP client, to trust a private certificate authority or to change the timeout.
    pub fn client(self, client: OidcClient) -> Self {
        Self {
            provider: self.provider.client(client),
            ..self
        }
    }

    /// Sends the client's secret as HTTP Basic.
    pub fn client_secret_basic(self, secret: impl Into<String>) -> Self {
        Self {
            secret: ClientSecret::Basic(secret.into().into()),
            ..self
        }
    }

    /// Sends the client's secret in the body.
    pub fn client_secret_post(self, secret: impl Into<String>) -> Self {
        Self {
            secret: ClientSecret::Post(secret.into().into()),
            ..self
        }
    }

    /// Asks for these scopes beside `openid`, such as `email` and `profile`.
    pub fn scope(mut self, scopes: impl IntoIterator<Item: Into<String>>) -> Self {
        for scopes in scopes.into_iter().map(Into::into) {
            for new in scopes.split_whitespace() {
                if self.scopes.iter().all(|known| known != new) {
                    self.scopes.push(new.to_owned());
                }
            }
        }
        self
    }

    /// Adds a parameter to the provider's login page, such as `prompt` or `audience`.
    pub fn authorization_param(
        mut self,
        name: impl Into<String>,
        value: impl Into<String>,
    ) -> Self {
        self.authorization_params.push((name.into(), value.into()));
        self
    }

    /// The algorithms that the ID token may be signed with. RS256 by default.
    pub fn algorithms(self, algorithms: impl IntoIterator<Item = JwtAlgorithm>) -> Self {
        Self {
            algorithms: algorithms.into_iter().collect(),
            ..self
        }
    }

    /// Other spellings that the provider's tokens may have in `iss`, such as Google's `accounts.google.com`.
    pub fn issuer_aliases(self, aliases: impl IntoIterator<Item: Into<String>>) -> Self {
        Self {
            issuer_aliases: aliases.into_iter().map(Into::into).collect(),
            ..self
        }
    }

    /// Makes the user log in again at the provider, if their last login there is older than
    /// `max_age`.
    pub fn max_age(self, max_age: Duration) -> Self {
        Self {
            max_age: Some(max_age),
            ..self
        }
    }

    /// Calls `create` when the firewall's user provider does not know the user. If it stores a user
    /// under the name that the claims give, the login goes on. If it stores none, the login is
    /// refused.
    pub fn create_user<F>(mut self, create: impl Fn(JwtClaims) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<(), BoxError>> + Send + 'static,
    {
        self.create_user = Some(Arc::new(move |claims| Box::pin(create(claims))));
        self
    }

    /// Names this login, so that a firewall can have several providers. The name may contain
    /// lower-case letters, digits, `-` and `_`.
    ///
    /// The default paths are then `/login/with/NAME` and `/login/with/NAME/callback`. The claim
    /// `sub` is no longer a login name: the user is the one whom the issuer and the subject have
    /// been [linked to](Visit::new_identity). If they are linked to nobody,
    /// [`create_user`](Self::create_user) and a `ClaimsProvider` use the login name
    /// `ISSUER#SUBJECT`.
    pub fn name(self, name: &str) -> Self {
        Self {
            name: Some(install::interned(name)),
            ..self
        }
    }

    setters! {
        /// The provider's name on its login button. The login's [`name`](Self::name) by default.
        label: Option<String>,
        /// Link to this path for a "log in with" button. `/oidc/start` by default.
        start_path: Option<String>,
        /// Where the provider sends the browser back. `/oidc/callback` by default.
        check_path: Option<String>,
        /// Where the user's claims are read.
        user_data_source: UserDataSource,
        /// Which claim names the user, and which gives roles.
        claims: ClaimMapping,
        /// How far the provider's clock may be from ours. Zero by default.
        allowed_time_drift: Duration,
        /// With `true`, a logout goes on to log out at the provider.
        enable_end_session: bool,
        /// Where the provider sends the browser after a logout. Register this URL with the
        /// provider. `/` by default.
        post_logout_redirect_path: String,
        /// The query parameter that carries `post_logout_redirect_path`. It is
        /// `post_logout_redirect_uri` by default, and Amazon Cognito needs `logout_uri`.
        post_logout_parameter: String,
        /// Takes the provider's logout notices at this path, such as `/oidc/backchannel-logout`.
        backchannel_logout: Option<String>,
        /// How long a back-channel logout notice is stored. With `backchannel_logout`, a login
        /// lasts at most this long. 30 days by default.
        backchannel_lifetime: Duration,
    }

    destination_setters!();
    outcome_handlers!();
}

impl fmt::Debug for OidcLogin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OidcLogin")
            .field("provider", &self.provider)
            .field("client_id", &self.client_id)
            .finish_non_exhaustive()
    }
}
