//! A part of the site with its own ways to log in.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use axum::response::IntoResponse;

use crate::authentication::{AnyProvider, LoginThrottling, UserChecker, UserProvider};
use crate::authorization::AccessDenied;
use crate::http::access::Conditions;
use crate::http::firewall::{Handler, Login};
use crate::http::login::CustomLogin;
use crate::http::{
    AccessToken, Authenticator, FormLogin, HttpBasic, JsonLogin, LoginLink, Logout, RememberMe,
    RemoteUser, RequestInfo, SwitchUser, Visit, X509,
};

/// Says how users log in to one part of the site.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use assize::http::{AccessRule, Firewall, FormLogin, HttpBasic};
///
/// let api = Firewall::new("api").pattern("^/api/").stateless(true).http_basic(HttpBasic::new());
/// let layer = builder
///     .firewall(api)
///     .firewall(Firewall::new("main").form_login(FormLogin::new()))
///     .access_control(AccessRule::new().path("/orders$").roles(["ROLE_USER"]))
///     .build()?;
///
/// // Each firewall asks a guest to log in in its own way.
/// let mut browser = Browser::new(layer);
/// assert_eq!(browser.get("/api/orders").await.status, 401);
/// assert_eq!(browser.get("/orders").await.headers["location"], "/login");
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
///
/// A request belongs to the first firewall whose [`pattern`](Self::pattern), [`host`](Self::host),
/// [`methods`](Self::methods) and [`request_matcher`](Self::request_matcher) all match it.
///
/// A firewall may have several kinds of login. The first that finds its credentials in a request
/// handles that request. The firewall's *entry point* is the login that a refused guest is sent to.
///
/// Despite its name, a firewall keeps no guest out by itself. [Access
/// rules](crate::http::AccessRule) and guards do that.
#[derive(Clone)]
#[must_use]
pub struct Firewall {
    pub(crate) name: String,
    pub(crate) conditions: Conditions,
    pub(crate) security: bool,
    /// Whether every guest is refused, as by a firewall without `anonymous` in Symfony's older
    /// system.
    pub(crate) refuses_guests: bool,
    pub(crate) stateless: bool,
    pub(crate) lazy: bool,
    pub(crate) context: Option<String>,
    pub(crate) provider: Option<AnyProvider>,
    pub(crate) checkers: Vec<Arc<dyn UserChecker>>,
    pub(crate) logins: Vec<Arc<dyn Login>>,
    pub(crate) providers: Vec<Arc<dyn Login>>,
    pub(crate) sign_up_path: Option<String>,
    /// The logins of which a firewall has at most one each, by name.
    pub(crate) sole_logins: BTreeMap<&'static str, Arc<dyn Login>>,
    pub(crate) entry_point: Option<String>,
    pub(crate) entry_point_path: Option<String>,
    pub(crate) entry_point_handler: Option<Handler<()>>,
    pub(crate) re_authentication: Option<EntryPointChoice>,
    pub(crate) two_factor_exempt: Vec<String>,
    pub(crate) access_denied_url: Option<String>,
    pub(crate) access_denied_handler: Option<Handler<AccessDenied>>,
    pub(crate) login_throttling: Option<LoginThrottling>,
}

/// The configured entry point: a login by its name, or a handler.
#[derive(Clone)]
pub(crate) enum EntryPointChoice {
    Login(String),
    Handler(Handler<()>),
}

impl Firewall {
    /// A firewall for every request, with sessions and no way to log in yet. Its name is part of
    /// what sessions and cookies store, so renaming it logs everyone out.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            conditions: Conditions::default(),
            security: true,
            refuses_guests: false,
            stateless: false,
            lazy: false,
            context: None,
            provider: None,
            checkers: Vec::new(),
            logins: Vec::new(),
            providers: Vec::new(),
            sign_up_path: None,
            sole_logins: BTreeMap::new(),
            entry_point: None,
            entry_point_path: None,
            entry_point_handler: None,
            re_authentication: None,
            two_factor_exempt: Vec::new(),
            access_denied_url: None,
            access_denied_handler: None,
            login_throttling: None,
        }
    }

    /// An unanchored regular expression on the decoded path, such as `^/api`.
    pub fn pattern(mut self, pattern: impl Into<String>) -> Self {
        self.conditions.path = Some(pattern.into());
        self
    }

    condition_setters!();

    /// With `false`, everyone is a guest here and **no access rule applies**: for static files.
    pub fn security(self, security: bool) -> Self {
        Self { security, ..self }
    }

    /// With `true`, there is no session and no cookie: each request brings its credentials.
    pub fn stateless(self, stateless: bool) -> Self {
        Self { stateless, ..self }
    }

    /// With `true`, the session and the user are loaded only when something needs them. That is an
    /// access rule that is not public, an extractor, or an async guard. Off by default.
    ///
    /// A synchronous guard without a `Security` parameter cannot wait for the user to load. If the
    /// program has such a guard anywhere, the user is always loaded before the handler runs. A
    /// failure to load them is still reported only when something asks for the user.
    ///
    /// This option has no effect if the layer [lists
    /// sessions](crate::http::SecurityLayerBuilder::list_sessions).
    pub fn lazy(self, lazy: bool) -> Self {
        Self { lazy, ..self }
    }

    /// Shares logins with every other firewall that has the same context. By default the context is
    /// the firewall's own name, so a login counts only on the firewall where it was made.
    ///
    /// Each firewall still asks its own provider and user checkers. If one of them refuses the
    /// user, the user is a guest on that firewall, and stays logged in on the others.
    pub fn context(self, context: impl Into<String>) -> Self {
        Self {
            context: Some(context.into()),
            ..self
        }
    }

    /// This firewall's users, in place of the layer's.
    pub fn provider(self, provider: impl UserProvider) -> Self {
        Self {
            provider: Some(AnyProvider::new(provider)),
            ..self
        }
    }

    /// Adds a checker, which every way in must pass.
    pub fn user_checker(mut self, checker: impl UserChecker) -> Self {
        self.checkers.push(Arc::new(checker));
        self
    }

    pub(crate) fn login(mut self, login: impl Login) -> Self {
        self.logins.push(Arc::new(login));
        self
    }

    #[cfg(feature = "yaml")]
    pub(crate) fn has_login(&self, name: &str) -> bool {
        self.sole_logins.contains_key(name)
            || self
                .logins
                .iter()
                .chain(&self.providers)
                .any(|login| login.name() == name)
    }

    fn sole_login(mut self, login: impl Login) -> Self {
        self.sole_logins.insert(login.name(), Arc::new(login));
        self
    }

    /// Logs in by a form.
    pub fn form_login(self, form_login: FormLogin) -> Self {
        self.login(form_login)
    }

    /// Logs in by a JSON request.
    pub fn json_login(self, json_login: JsonLogin) -> Self {
        self.login(json_login)
    }

    /// Accepts HTTP Basic credentials.
    pub fn http_basic(self, http_basic: HttpBasic) -> Self {
        self.login(http_basic)
    }

    /// Accepts bearer tokens or API keys.
    pub fn access_token(self, access_token: AccessToken) -> Self {
        self.login(access_token)
    }

    /// Accepts the JWTs of a Symfony application, and those that [`JsonLogin::issue_jwt`] gives.
    ///
    /// Needs feature `oidc`.
    #[cfg(feature = "oidc")]
    pub fn jwt(self, jwt: crate::http::JwtLogin) -> Self {
        self.login(jwt.into_access_token())
    }

    /// Logs in at an identity provider. To have several, give each a [name](crate::http::OidcLogin::name).
    ///
    /// Needs feature `oidc`.
    #[cfg(feature = "oidc")]
    pub fn oidc_login(mut self, oidc_login: crate::http::OidcLogin) -> Self {
        self.providers.push(Arc::new(oidc_login));
        self
    }

    /// The page for a guest who has logged in at a named provider, and whose identity is linked to
    /// no user. The page reads that identity with [`Visit::new_identity`]. Without such a page, the
    /// login is refused.
    pub fn sign_up_path(self, path: impl Into<String>) -> Self {
        Self {
            sign_up_path: Some(path.into()),
            ..self
        }
    }

    /// Logs in by a passkey, and accepts one as a second factor.
    ///
    /// Needs feature `passkeys`.
    #[cfg(feature = "passkeys")]
    pub fn passkey_login(self, passkey_login: crate::http::PasskeyLogin) -> Self {
        self.sole_login(passkey_login)
    }

    /// Accepts the client certificate that a trusted proxy has verified.
    pub fn x509(self, x509: X509) -> Self {
        self.login(x509)
    }

    /// Accepts the user that a trusted proxy names.
    pub fn remote_user(self, remote_user: RemoteUser) -> Self {
        self.login(remote_user)
    }

    /// Logs in by a signed link.
    pub fn login_link(self, login_link: LoginLink) -> Self {
        self.login(login_link)
    }

    /// Adds a way in of your own. The first authenticator that supports a request handles it.
    pub fn authenticator(self, authenticator: impl Authenticator) -> Self {
        self.login(CustomLogin::new(authenticator))
    }

    /// The [name](Authenticator::name) of the authenticator that guests are sent to, such as
    /// `"form_login"`. Needed if several could be.
    pub fn entry_point(self, authenticator: impl Into<String>) -> Self {
        Self {
            entry_point: Some(authenticator.into()),
            ..self
        }
    }

    /// Sends guests to this page, such as one that offers several ways to log in.
    pub fn entry_point_path(self, path: impl Into<String>) -> Self {
        Self {
            entry_point_path: Some(path.into()),
            ..self
        }
    }

    /// Answers a guest or a remembered user who has been refused, in place of any authenticator.
    pub fn entry_point_handler<F>(
        self,
        handler: impl Fn(Visit) -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output: IntoResponse> + Send + 'static,
    {
        Self {
            entry_point_handler: Some(Handler::new(move |visit, ()| handler(visit))),
            ..self
        }
    }

    /// The [name](Authenticator::name) of the authenticator that asks a user to prove themselves
    /// again. By default they go where guests do.
    pub fn re_authentication_entry_point(mut self, authenticator: impl Into<String>) -> Self {
        self.re_authentication = Some(EntryPointChoice::Login(authenticator.into()));
        self
    }

    /// Answers a user who must prove themselves again, in place of any authenticator.
    pub fn re_authentication_handler<F>(
        mut self,
        handler: impl Fn(Visit) -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output: IntoResponse> + Send + 'static,
    {
        let handler = Handler::new(move |visit, ()| handler(visit));
        self.re_authentication = Some(EntryPointChoice::Handler(handler));
        self
    }

    /// Asks users who have a second factor for its code, here and on every other firewall.
    ///
    /// Needs feature `two-factor`.
    #[cfg(feature = "two-factor")]
    pub fn two_factor(self, two_factor: crate::http::TwoFactor) -> Self {
        self.sole_login(two_factor)
    }

    /// The [names](Authenticator::name) of this firewall's logins that need no second factor, such
    /// as `"x509"`. `access_token` and `jwt` never do.
    ///
    /// Needs feature `two-factor`.
    #[cfg(feature = "two-factor")]
    pub fn two_factor_exempt(mut self, logins: impl IntoIterator<Item: Into<String>>) -> Self {
        self.two_factor_exempt
            .extend(logins.into_iter().map(Into::into));
        self
    }

    /// Where a browser is redirected when its user is refused, in place of a 403.
    pub fn access_denied_url(self, url: impl Into<String>) -> Self {
        Self {
            access_denied_url: Some(url.into()),
            ..self
        }
    }

    /// Answers a fully logged-in user who has been refused.
    pub fn access_denied_handler<F>(
        self,
        handler: impl Fn(Visit, AccessDenied) -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output: IntoResponse> + Send + 'static,
    {
        Self {
            access_denied_handler: Some(Handler::new(handler)),
            ..self
        }
    }

    /// Logs out at a path.
    pub fn logout(self, logout: Logout) -> Self {
        self.sole_login(logout)
    }

    /// Keeps users logged in after their session has ended.
    pub fn remember_me(self, remember_me: RememberMe) -> Self {
        self.sole_login(remember_me)
    }

    /// Lets some users act as others.
    pub fn switch_user(self, switch_user: SwitchUser) -> Self {
        self.sole_login(switch_user)
    }

    /// Limits wrong passwords on every way in. It needs the client's address.
    pub fn login_throttling(self, login_throttling: LoginThrottling) -> Self {
        Self {
            login_throttling: Some(login_throttling),
            ..self
        }
    }
}

impl fmt::Debug for Firewall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Firewall({}: {})", self.name, self.conditions)
    }
}
