//! Logins that outlast the session.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use crate::authentication::{RememberMeStore, Secrets};
use crate::http::firewall::{LayerDefaults, Login, Setup};
use crate::http::remember_me::{Persistent, RememberMeCookie, RememberMeHandler, Scheme, Signed};
use crate::http::response::CookieOptions;
use crate::http::signed_login::Properties;
use crate::http::{CookieSecure, SameSite};

#[derive(Clone)]
pub(crate) enum Kind {
    Signed,
    Persistent(Arc<dyn RememberMeStore>),
    Custom(Arc<dyn RememberMeHandler>),
}

/// A long-lived cookie that logs the user in again after their session has ended.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use assize::authentication::Secrets;
/// use assize::http::{Firewall, FormLogin, RememberMe};
///
/// # let secret = [7; 32];
/// let main = Firewall::new("main").form_login(FormLogin::new()).remember_me(RememberMe::new());
/// let mut browser = Browser::new(builder.firewall(main).secrets(Secrets::new(secret)?).build()?);
///
/// let fields = "_username=reader&_password=secret&_remember_me=on";
/// browser.submit("/login_check", "authenticate", fields).await;
///
/// browser.cookies.remove("assize_session"); // as closing the browser does
/// assert_eq!(browser.user().await, "reader");
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
///
/// A form login, a JSON login or a login link gets the cookie if it sends `_remember_me`, or if
/// [`always_remember_me`](Self::always_remember_me) is on. The cookie lasts a year from the last
/// time that it logged the user in.
///
/// A user who came by the cookie has the attribute `IS_REMEMBERED`. A page that needs
/// `IS_AUTHENTICATED_FULLY` sends them to log in again.
///
/// # Kinds of cookie
///
/// | kind | what the server stores | after a logout | a stolen copy |
/// | --- | --- | --- | --- |
/// | signed, the default | only a record of the logout, in the session store | It is revoked for as long as that store keeps the record. | It works until a logout or a change of password. |
/// | persistent, with [`token_provider`](Self::token_provider) | a hash of the cookie's secret | It is revoked. | It is noticed when both copies are used, and both are revoked. |
/// | your own, with [`handler`](Self::handler) | your choice | It is revoked if you implement [`forget`](RememberMeHandler::forget), [`Recognized::handle`](crate::http::Recognized::handle) and [`is_current`](RememberMeHandler::is_current). | That is up to you. |
///
/// A signed or persistent cookie stops working when the user's password changes, or any field that
/// is marked `#[user(signature)]`.
///
/// # How theft is noticed
///
/// A persistent cookie gets a new value when it logs the user in, unless it just got one. The
/// old value works for 60 more seconds, so that parallel requests succeed.
///
/// After that, a use of the old value counts as theft, but only if a browser has already shown the
/// new value. Until then, the response with the new value may have been lost, so the old value is
/// accepted and replaced again.
///
/// [`RememberMeStore::delete_user`] revokes all of a user's persistent cookies, together with the
/// sessions that those cookies began.
#[derive(Clone)]
#[must_use]
pub struct RememberMe {
    pub(crate) kind: Kind,
    secret: Option<Secrets>,
    cookie: CookieOptions,
    lifetime: Duration,
    always_remember_me: bool,
    remember_me_parameter: String,
    signature_properties: Properties,
}

impl RememberMe {
    /// A signed cookie `REMEMBERME` that lasts a year, for logins that send `_remember_me`.
    pub fn new() -> Self {
        Self {
            kind: Kind::Signed,
            secret: None,
            cookie: CookieOptions::named("REMEMBERME"),
            lifetime: Duration::from_secs(365 * 24 * 3600),
            always_remember_me: false,
            remember_me_parameter: "_remember_me".to_owned(),
            signature_properties: None,
        }
    }

    /// What signs the cookie, in place of the layer's `secrets`.
    pub fn secret(self, secrets: Secrets) -> Self {
        Self {
            secret: Some(secrets),
            ..self
        }
    }

    /// Keeps persistent tokens in this store. They need no secret.
    pub fn token_provider(self, store: impl RememberMeStore) -> Self {
        Self {
            kind: Kind::Persistent(Arc::new(store)),
            ..self
        }
    }

    /// Writes and reads the cookie's value with your own handler.
    pub fn handler(self, handler: impl RememberMeHandler) -> Self {
        Self {
            kind: Kind::Custom(Arc::new(handler)),
            ..self
        }
    }

    setters! {
        /// How long the cookie lasts after its last use.
        lifetime: Duration,
        /// With `true`, every login that supports it is remembered, unasked.
        always_remember_me: bool,
        /// The form or JSON field that asks for the cookie, with `on`, `true`, `yes` or `1`.
        remember_me_parameter: String,
    }

    /// Ties the cookie to only these of the user's `#[user(signature)]` fields, and not to all.
    /// The password hash always counts.
    pub fn signature_properties(self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        Self {
            signature_properties: Some(names.into_iter().map(Into::into).collect()),
            ..self
        }
    }

    cookie_setters!();

    /// With `false`, scripts can read the cookie.
    pub fn httponly(mut self, httponly: bool) -> Self {
        self.cookie.httponly = httponly;
        self
    }

    fn prepare(
        self,
        firewall: &str,
        defaults: &LayerDefaults<'_>,
    ) -> Result<RememberMeCookie, String> {
        self.cookie.check()?;
        self.cookie.check_for_browsers(defaults.may_be_https)?;
        let (firewall, lifetime, properties, clock) = (
            firewall.to_owned(),
            self.lifetime,
            self.signature_properties,
            defaults.clock.clone(),
        );
        let name = firewall.clone();
        let ours = |scheme: Arc<dyn Scheme>| (Arc::clone(&scheme) as _, Some(scheme));
        let (handler, scheme) = match self.kind {
            Kind::Custom(handler) => (handler, None),
            Kind::Persistent(store) => ours(Arc::new(Persistent {
                store,
                firewall,
                lifetime,
                properties,
                clock,
            })),
            Kind::Signed => {
                let secrets = self
                    .secret
                    .or_else(|| defaults.secrets.clone())
                    .ok_or("`remember_me` needs a `secret`, or a `token_provider`")?;
                ours(Arc::new(Signed {
                    secrets,
                    firewall,
                    lifetime,
                    properties,
                    clock,
                }))
            }
        };
        let parameter = (!self.always_remember_me).then_some(self.remember_me_parameter);
        Ok(RememberMeCookie {
            firewall: name,
            handler,
            scheme,
            cookie: self.cookie,
            lifetime,
            parameter,
        })
    }
}

impl Login for RememberMe {
    fn name(&self) -> &'static str {
        "remember_me"
    }

    fn install(&self, setup: &mut Setup<'_>) {
        setup.needs_session = true;
        setup.parts.cookies.push((setup.login, self.cookie.clone()));
        match self.clone().prepare(setup.firewall, setup.defaults) {
            Ok(built) => setup.parts.remember_me = Some(built),
            Err(fault) => setup.faults.push(fault),
        }
    }
}

impl Default for RememberMe {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for RememberMe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RememberMe")
            .field("cookie", &self.cookie)
            .finish_non_exhaustive()
    }
}
