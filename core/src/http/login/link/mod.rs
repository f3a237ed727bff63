use std::time::Duration;

use async_trait::async_trait;
use axum::http::Method;
use axum::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, REFERRER_POLICY};
use axum::response::{Html, IntoResponse, Response};

use super::BuiltIn;
use super::destinations::Destinations;
use crate::authentication::signing::digest;
use crate::authentication::{Counter, Credentials, LoginFailure, Secrets};
use crate::authorization::BoxFuture;
use crate::authorization::Security;
use crate::http::firewall::{
    Authenticator, Endpoint, Handler, Login, SecurityLayer, Setup, Shared,
};
use crate::http::session::Marker;
use crate::http::signed_login::{Properties, SignedLogin};
use crate::http::{RequestInfo, Visit};
use crate::identity::User;
use crate::name::Quoted;

const CSRF_ID: &str = "login_link";
/// For this long after a link is used up, the same page may post it again.
const DOUBLE_CLICK: Duration = Duration::from_secs(10);

/// Logs users in by a signed link, which you send to them by e-mail, for example.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use assize::authentication::{MemoryUser, Secrets};
/// use assize::http::{Firewall, LoginLink};
///
/// # let secret = [7; 32];
/// # let reader = MemoryUser::new("reader").with_password_hash("secret");
/// let main = Firewall::new("main").login_link(LoginLink::new("/login/link"));
/// let layer = builder.firewall(main).secrets(Secrets::new(secret)?).build()?;
/// let link = layer.login_link("main", &reader)?;
///
/// let mut browser = Browser::new(layer);
/// browser.get(&link).await; // shows a button
/// assert_eq!(browser.user().await, "guest");
/// browser.submit(&link, "login_link", "").await; // presses it
/// assert_eq!(browser.user().await, "reader");
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
///
/// [`SecurityLayer::login_link`] makes a link. It lasts ten minutes and works once, unless you set
/// [`lifetime`](Self::lifetime) or [`max_uses`](Self::max_uses). It stops working when the user's
/// password changes.
///
/// Opening the link only shows a button, so a mail scanner does not use it up. The button's POST
/// logs the user in. The same page may post again for ten seconds, so a double click does no harm.
///
/// Uses are counted in the layer's
/// [`counter_store`](crate::http::SecurityLayerBuilder::counter_store). The default store is in
/// memory, so after a restart a used link works again until it expires.
#[derive(Clone, Debug)]
#[must_use]
pub struct LoginLink {
    check_path: String,
    lifetime: Duration,
    max_uses: u32,
    pub(crate) destinations: Destinations,
    pub(crate) secrets: Option<Secrets>,
    confirmation_page: bool,
    remember_me: bool,
    signature_properties: Properties,
    pub(crate) success_handler: Option<Handler<Security>>,
    pub(crate) failure_handler: Option<Handler<LoginFailure>>,
}

impl LoginLink {
    /// Links to `check_path` that last ten minutes and one use.
    pub fn new(check_path: impl Into<String>) -> Self {
        Self {
            check_path: check_path.into(),
            lifetime: Duration::from_secs(600),
            max_uses: 1,
            destinations: Destinations::default(),
            secrets: None,
            confirmation_page: true,
            remember_me: true,
            signature_properties: None,
            success_handler: None,
            failure_handler: None,
        }
    }

    setters! {
        /// How long a link lasts.
        lifetime: Duration,
        /// How many logins one link gives. They are counted in the layer's `counter_store`.
        max_uses: u32,
        /// With `false`, a GET goes to your own route. Its form must post to the same URL, with a
        /// `_csrf_token` for `"login_link"`.
        confirmation_page: bool,
        /// With `false`, this login never gets a remember-me cookie.
        remember_me: bool,
    }

    /// Ties a link to only these of the user's `#[user(signature)]` fields, and not to all.
    pub fn signature_properties(self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        Self {
            signature_properties: Some(names.into_iter().map(Into::into).collect()),
            ..self
        }
    }

    destination_setters!();
    outcome_handlers!();

    fn signer<'a>(
        &'a self,
        shared: &'a Shared,
        firewall: &'a str,
    ) -> Result<SignedLogin<'a>, LoginFailure> {
        let secrets = self
            .secrets
            .as_ref()
            .or(shared.secrets.as_ref())
            .ok_or_else(|| LoginFailure::miswired("the layer has no `secrets`"))?;
        Ok(SignedLogin {
            secrets,
            purpose: "assize login link v1",
            firewall,
            properties: &self.signature_properties,
        })
    }
}

impl SecurityLayer {
    /// The path and query of a link that logs `user` in on a firewall with a [`LoginLink`].
    /// Put your own origin in front, and never the request's `Host`.
    pub fn login_link(&self, firewall: &str, user: &dyn User) -> Result<String, LoginFailure> {
        let built = self.0.firewall_named(firewall);
        let link = built.and_then(|built| built.parts.extensions.get::<LoginLink>());
        let link = link.ok_or_else(|| {
            LoginFailure::miswired(format!(
                "there is no firewall {} with a `login_link`",
                Quoted(firewall)
            ))
        })?;
        let expires = self.0.clock.seconds_after(link.lifetime);
        let token = link.signer(&self.0, firewall)?.issue(user, expires);
        Ok(format!(
            "{}?token={}",
            link.check_path,
            token.map_err(LoginFailure::failed)?
        ))
    }
}

/// The page with the button.
impl Endpoint for LoginLink {
    fn supports(&self, request: &RequestInfo) -> bool {
        request.path() == self.check_path && [Method::GET, Method::HEAD].contains(request.method())
    }

    /// The page quotes nothing from the request, because a form without an `action` posts to its
    /// own URL.
    fn answer<'a>(&'a self, visit: &'a Visit) -> BoxFuture<'a, Result<Response, LoginFailure>> {
        Box::pin(async move {
            let page = include_str!("page.html")
                .replace("{csrf_token}", &visit.csrf_token(CSRF_ID).await?);
            let policy = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'";
            Ok((
                [
                    (CACHE_CONTROL, "no-store"),
                    (REFERRER_POLICY, "no-referrer"),
                    (CONTENT_SECURITY_POLICY, policy),
                ],
                Html(page),
            )
                .into_response())
        })
    }
}

impl Login for LoginLink {
    fn name(&self) -> &'static str {
        "login_link"
    }

    fn install(&self, setup: &mut Setup<'_>) {
        self.destinations.check(setup);
        if self.max_uses == 0 {
            setup.refuse("`max_uses` must be at least 1");
        }
        setup.answer_at("check_path", &self.check_path);
        if setup.defaults.secrets.is_none() && self.secrets.is_none() {
            setup.refuse("the layer needs `secrets`");
        }
        setup.needs_session = true;
        setup.authenticator(BuiltIn(self.clone()));
        if self.confirmation_page {
            setup.endpoint(self.clone());
        }
        setup.parts.extensions.get_or_insert(self.clone());
    }
}

#[async_trait]
impl Authenticator for BuiltIn<LoginLink> {
    fn name(&self) -> &'static str {
        self.0.name()
    }

    fn supports(&self, request: &RequestInfo) -> bool {
        request.path() == self.0.check_path && request.method() == Method::POST
    }

    async fn authenticate(&self, visit: &Visit) -> Result<Credentials, LoginFailure> {
        let page = visit.check_login_token(CSRF_ID, "_csrf_token").await?;
        let (shared, firewall) = (visit.shared(), visit.firewall_or_fail()?);
        let (token, now) = (
            visit.parameter("token").await?.unwrap_or_default(),
            shared.clock.seconds(),
        );
        let refusal = || {
            LoginFailure::Refused(
                "This link is not valid, has expired or has been used.".to_owned(),
            )
        };
        let verified = self
            .0
            .signer(shared, &firewall.name)?
            .verify(&token, now, &firewall.pipeline.provider)
            .await;
        let (user, expires) = verified
            .map_err(LoginFailure::failed)?
            .ok_or_else(refusal)?;

        // A limit of 1 tells the store to keep the count from the first use on.
        let counter = Counter::new(digest(&["assize link uses v1", &token]), 1, now, expires);
        let uses = shared
            .counters
            .hit(&counter)
            .await
            .map_err(LoginFailure::failed)?;
        let (storage, click) = (
            &shared.sessions.storage,
            ["assize link click v1", &token, &page],
        );
        if uses.count <= self.0.max_uses.into() {
            let noted = storage.add_marker(
                &click,
                Marker::new("", shared.clock.seconds_after(DOUBLE_CLICK)),
            );
            noted.await.map_err(LoginFailure::failed)?;
        } else if storage
            .marker(&click)
            .await
            .map_err(LoginFailure::failed)?
            .is_none()
        {
            return Err(refusal());
        }
        Ok(Credentials::proven_user(user).by_mail())
    }

    async fn on_success(
        &self,
        visit: &Visit,
        security: &Security,
    ) -> Result<Option<Response>, LoginFailure> {
        Ok(Some(match &self.0.success_handler {
            Some(handler) => handler.call(visit, security.clone()).await,
            None => {
                self.0
                    .destinations
                    .after_success(visit, &self.0.check_path)
                    .await?
            }
        }))
    }

    async fn on_failure(
        &self,
        visit: &Visit,
        failure: LoginFailure,
    ) -> Result<Response, LoginFailure> {
        match &self.0.failure_handler {
            Some(handler) => Ok(handler.call(visit, failure).await),
            None => {
                self.0
                    .destinations
                    .after_failure(visit, (None, failure), None)
                    .await
            }
        }
    }

    fn starts_session(&self) -> bool {
        true
    }

    fn supports_remember_me(&self) -> bool {
        self.0.remember_me
    }
}
