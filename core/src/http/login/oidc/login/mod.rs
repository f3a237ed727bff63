//! The authorization code flow.

mod attempt;
mod callback;
mod exchange;
mod id_token;
mod logout;
mod start;

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use axum::response::IntoResponse;
use zeroize::Zeroizing;

use super::{ClaimMapping, OidcProvider};
use crate::BoxError;
use crate::authentication::LoginFailure;
use crate::authorization::{BoxFuture, Security};
use crate::http::firewall::{Handler, Login, Setup, SingleSignOn};
use crate::http::login::destinations::Destinations;
use crate::http::response::check_own_path;
use crate::http::{JwtAlgorithm, JwtClaims, Visit};
use crate::name::Quoted;

/// The parameters that the flow's safety rests on.
const OWN_PARAMETERS: [&str; 12] = [
    "client_id",
    "code_challenge",
    "code_challenge_method",
    "max_age",
    "nonce",
    "redirect_uri",
    "request",
    "request_uri",
    "response_mode",
    "response_type",
    "scope",
    "state",
];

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
    provider: OidcProvider,
    client_id: String,
    secret: ClientSecret,
    scopes: Vec<String>,
    authorization_params: Vec<(String, String)>,
    algorithms: Vec<JwtAlgorithm>,
    start_path: String,
    check_path: String,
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
    /// For a client without a secret. Register `/oidc/callback` on your site as its redirect URI.
    pub fn new(provider: OidcProvider, client_id: impl Into<String>) -> Self {
        Self {
            provider,
            client_id: client_id.into(),
            secret: ClientSecret::None,
            scopes: vec!["openid".to_owned()],
            authorization_params: Vec::new(),
            algorithms: vec![JwtAlgorithm::RS256],
            start_path: "/oidc/start".to_owned(),
            check_path: "/oidc/callback".to_owned(),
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
            let new = scopes.split_whitespace().filter(|scope| *scope != "openid");
            self.scopes.extend(new.map(str::to_owned));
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

    /// Makes the provider ask again if the user logged in there longer ago.
    pub fn max_age(self, max_age: Duration) -> Self {
        Self {
            max_age: Some(max_age),
            ..self
        }
    }

    /// Runs when the firewall's provider does not know the user. Store one under the name that the
    /// claims give, and the login goes on. Store none to refuse it.
    pub fn create_user<F>(mut self, create: impl Fn(JwtClaims) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<(), BoxError>> + Send + 'static,
    {
        self.create_user = Some(Arc::new(move |claims| Box::pin(create(claims))));
        self
    }

    setters! {
        /// Link to this path for a "log in with" button. `/oidc/start` by default.
        start_path: String,
        /// Where the provider sends the browser back. `/oidc/callback` by default.
        check_path: String,
        /// Where the user's claims are read.
        user_data_source: UserDataSource,
        /// Which claim names the user, and which gives roles.
        claims: ClaimMapping,
        /// How far the provider's clock may be from ours. Nothing by default.
        allowed_time_drift: Duration,
        /// With `true`, a logout goes on to log out at the provider.
        enable_end_session: bool,
        /// Where the provider sends the browser after that. Register it there. `/` by default.
        post_logout_redirect_path: String,
        /// The parameter that tells the provider that path. It is `post_logout_redirect_uri` by default,
        /// and Amazon Cognito needs `logout_uri`.
        post_logout_parameter: String,
        /// Takes the provider's logout notices at this path, such as `/oidc/backchannel-logout`.
        backchannel_logout: Option<String>,
        /// How long such a notice is remembered, and so how long a login lasts at most. 30 days by default.
        backchannel_lifetime: Duration,
    }

    destination_setters!();
    outcome_handlers!();
}

impl Login for OidcLogin {
    fn name(&self) -> &'static str {
        "oidc_login"
    }

    fn install(&self, setup: &mut Setup<'_>) {
        if self.client_id.is_empty() {
            setup.refuse("`client_id` is empty");
        }
        if matches!(&self.secret, ClientSecret::Basic(secret) | ClientSecret::Post(secret) if secret.is_empty())
        {
            setup.refuse("the client's secret is empty");
        }
        for (name, _) in self
            .authorization_params
            .iter()
            .filter(|(name, _)| OWN_PARAMETERS.contains(&&**name))
        {
            setup.refuse(&format!(
                "the login sets the parameter {} itself; remove it",
                Quoted(name)
            ));
        }
        self.destinations.check(setup);
        setup.leads_to("post_logout_redirect_path", &self.post_logout_redirect_path);
        setup.check(check_own_path("start_path", &self.start_path));
        setup.parts.cookieless_paths.push(self.start_path.clone());
        setup.list_url(&self.start_path);
        setup.answer_at("check_path", &self.check_path);
        (setup.needs_session, setup.needs_provider) = (true, self.create_user.is_some());

        setup.parts.logout_may_leave_the_site |= self.enable_end_session;
        let login = Arc::new(self.clone());
        if let Some(path) = &self.backchannel_logout {
            setup.check(check_own_path("backchannel_logout", path));
            setup.parts.cookieless_paths.push(path.clone());
            setup.list_url(path);
            setup.endpoint(logout::Backchannel(Arc::clone(&login)));
        }
        setup.endpoint(start::Start(Arc::clone(&login)));
        setup.authenticator(callback::Callback(Arc::clone(&login)));
        setup.parts.single_sign_on = Some(SingleSignOn {
            claims: self.claims.clone(),
            notices_last: self.backchannel_lifetime,
        });
        setup.parts.extensions.insert(Arc::clone(&login));
        let greet = move |visit: Visit, ()| {
            let login = Arc::clone(&login);
            async move { login.greet(&visit).await }
        };
        setup
            .parts
            .entry_points
            .push((self.name(), Handler::new(greet)));
    }
}

impl fmt::Debug for OidcLogin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OidcLogin")
            .field("provider", &self.provider)
            .field("client_id", &self.client_id)
            .finish_non_exhaustive()
    }
}
