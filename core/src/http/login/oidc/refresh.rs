//! The two URLs at which a client trades and revokes its refresh token.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};

use super::JwtLogin;
use crate::authentication::{Credentials, LoginFailure};
use crate::authorization::BoxFuture;
use crate::authorization::Security;
use crate::http::firewall::{Authenticator, Endpoint, Handler, Setup};
use crate::http::request::json_text;
use crate::http::{RequestInfo, Visit};

const NAME: &str = "refresh_token";

/// Lets a client stay logged in for longer than its short-lived JWT, without keeping the password.
///
/// Needs feature `oidc`.
///
/// ```
/// # fn main() -> Result<(), assize::BoxError> {
/// use std::time::Duration;
/// use assize::http::{Firewall, JsonLogin, JwtAlgorithm::HS256, JwtKeys, JwtLogin, RefreshTokens};
///
/// # let secret = [7; 32];
/// let jwt = JwtLogin::new(JwtKeys::secret(HS256, secret)?)
///     .signing_key(HS256, secret)?
///     .token_ttl(Duration::from_secs(600))
///     .refresh_tokens(RefreshTokens::new());
/// let login = JsonLogin::new().issue_jwt(jwt.clone());
/// let api = Firewall::new("api").stateless(true).json_login(login).jwt(jwt);
/// # Ok(()) }
/// ```
///
/// A login then answers with `{"token": …, "refresh_token": …}`. A POST of `{"refresh_token": …}` to
/// `/token/refresh` gives a new pair, and the same POST to `/token/revoke` logs out.
///
/// The tokens that come from one login are a *family*. Each refresh token works once. If one is
/// used again, somebody has a copy, so the whole family ends, with its access tokens. A family also
/// ends with the user's password, when they get a second factor that it has not passed, and at the
/// end of its [`lifetime`](Self::lifetime). The firewall that hands them out must be stateless.
///
/// Families are kept in the layer's [session store](crate::http::Sessions), at most 100 for a user.
#[derive(Clone, Debug)]
#[must_use]
pub struct RefreshTokens {
    path: String,
    revoke_path: String,
    lifetime: Duration,
}

impl RefreshTokens {
    /// Uses the paths `/token/refresh` and `/token/revoke`, and a lifetime of 30 days from the
    /// login.
    pub fn new() -> Self {
        Self {
            path: "/token/refresh".to_owned(),
            revoke_path: "/token/revoke".to_owned(),
            lifetime: Duration::from_secs(30 * 86_400),
        }
    }

    setters! {
        /// The path that trades a refresh token for a new pair.
        path: String,
        /// The path that ends a refresh token's family.
        revoke_path: String,
        /// How long after the login its tokens end. Refreshing does not extend it.
        lifetime: Duration,
    }
}

impl Default for RefreshTokens {
    fn default() -> Self {
        Self::new()
    }
}

impl JwtLogin {
    pub(crate) fn install_refresh_tokens(
        &self,
        setup: &mut Setup<'_>,
        failure_handler: Option<Handler<LoginFailure>>,
    ) {
        let Some(options) = &self.refresh_tokens else {
            return;
        };
        if !setup.is_stateless {
            setup.refuse(
                "a login would start both a session and a family of refresh tokens; hand them out on a stateless firewall",
            );
        }
        if options.lifetime.as_secs() == 0 {
            setup.refuse("the `lifetime` of refresh tokens is under a second");
        }
        let earlier = setup.parts.refresh_lifetime.replace(options.lifetime);
        if earlier.is_some() {
            setup.refuse("another login hands out refresh tokens; give each a firewall of its own");
        }
        for (option, path) in [
            ("path", &options.path),
            ("revoke_path", &options.revoke_path),
        ] {
            if setup.parts.own_paths.contains(path) {
                setup.refuse(&format!(
                    "the `{option}` of refresh tokens is already taken"
                ));
            }
            setup.answer_at(option, path);
        }
        setup.parts.bearer_logins.push(NAME);
        let refresh = Refresh {
            jwt: self.clone(),
            path: options.path.clone(),
            failure_handler,
        };
        // This authenticator goes first, because the client may still send its expired access
        // token.
        setup.parts.first_authenticators.push(Arc::new(refresh));
        setup.endpoint(Revoke(options.revoke_path.clone()));
    }
}

async fn token_in_the_body(visit: &Visit) -> Result<String, LoginFailure> {
    json_text(&visit.body().await?, NAME)
}

struct Refresh {
    jwt: JwtLogin,
    path: String,
    failure_handler: Option<Handler<LoginFailure>>,
}

#[async_trait]
impl Authenticator for Refresh {
    fn name(&self) -> &'static str {
        NAME
    }

    fn supports(&self, request: &RequestInfo) -> bool {
        request.path() == self.path && request.method() == Method::POST
    }

    async fn authenticate(&self, visit: &Visit) -> Result<Credentials, LoginFailure> {
        let token = token_in_the_body(visit).await?;
        visit.flow()?.credentials_of_refresh_token(&token).await
    }

    /// Rotates the refresh token. Doing that last keeps the token valid if the user provider is
    /// down.
    async fn on_success(
        &self,
        visit: &Visit,
        security: &Security,
    ) -> Result<Option<Response>, LoginFailure> {
        let user = security.token().any_user();
        let user = user.ok_or(LoginFailure::BadCredentials)?;
        let used = token_in_the_body(visit).await?;
        match visit.flow()?.rotate_refresh_token(&used).await {
            Ok((next, name)) => self.jwt.answer(Some(next), user, &name).map(Some),
            Err(outage) if outage.is_outage() => Err(outage),
            Err(failure) => self.on_failure(visit, failure).await.map(Some),
        }
    }

    async fn on_failure(
        &self,
        visit: &Visit,
        failure: LoginFailure,
    ) -> Result<Response, LoginFailure> {
        // Revoke the family, so that it stays ended even if the change to the account is undone.
        if let Ok(token) = token_in_the_body(visit).await {
            visit.flow()?.revoke_refresh_token(&token).await?;
        }
        Handler::answer_or_fail(self.failure_handler.as_ref(), visit, failure).await
    }
}

/// The endpoint that revokes a refresh token, with its path.
struct Revoke(String);

impl Endpoint for Revoke {
    fn supports(&self, request: &RequestInfo) -> bool {
        request.path() == self.0 && request.method() == Method::POST
    }

    fn ignores_credentials(&self) -> bool {
        true
    }

    /// A token that has ended already is no error, as in RFC 7009.
    fn answer<'a>(&'a self, visit: &'a Visit) -> BoxFuture<'a, Result<Response, LoginFailure>> {
        Box::pin(async move {
            let token = token_in_the_body(visit).await?;
            visit.flow()?.revoke_refresh_token(&token).await?;
            Ok(StatusCode::NO_CONTENT.into_response())
        })
    }
}
