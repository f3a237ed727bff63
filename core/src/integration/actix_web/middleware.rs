use std::fmt;
use std::future::{Ready, ready};
use std::pin::Pin;
use std::rc::Rc;

use actix_web::body::{EitherBody, MessageBody};
use actix_web::dev::{Payload, Service, ServiceRequest, ServiceResponse, Transform, forward_ready};
use actix_web::error::ErrorInternalServerError;
use actix_web::{Error, FromRequest, HttpMessage, HttpRequest, HttpResponse};

use crate::authorization::{AccessDenied, Authorizer, Security};
use crate::identity::{Level, Token};

pub(super) type LocalFuture<'a, T> = Pin<Box<dyn Future<Output = Result<T, Error>> + 'a>>;
type Identify = dyn for<'a> Fn(&'a HttpRequest) -> LocalFuture<'a, Token>;
type EntryPoint = dyn Fn(&HttpRequest) -> HttpResponse;

/// Asks the application who each request is from. Wrap it before, and so inside, the middleware
/// that it reads, such as a session.
///
/// ```
/// use actix_web::{App, HttpRequest, HttpResponse, test, web};
/// use assize::integration::actix_web::SecurityMiddleware;
/// use assize::prelude::*;
/// # async fn identify(_: &HttpRequest) -> actix_web::Result<Token> { Ok(Token::anonymous()) }
///
/// async fn admin(security: Security) -> actix_web::Result<&'static str> {
///     security.deny_unless_granted("ROLE_ADMIN", &())?;
///     Ok("Welcome.")
/// }
///
/// # let authorizer = Authorizer::manual().build().unwrap();
/// # actix_web::rt::System::new().block_on(async {
/// // `identify` is your code, which reads the session. Here it finds a guest.
/// let middleware = SecurityMiddleware::new(authorizer, identify)
///     .entry_point(|_| HttpResponse::Found().insert_header(("location", "/login")).finish());
/// let app = App::new().wrap(middleware).route("/admin", web::get().to(admin));
///
/// // The guest is sent to the login page, in place of a 403.
/// let app = test::init_service(app).await;
/// let request = test::TestRequest::get().uri("/admin").to_request();
/// let response = test::call_service(&app, request).await;
/// assert_eq!(response.headers().get("location").unwrap(), "/login");
/// # });
/// ```
#[derive(Clone)]
#[must_use]
pub struct SecurityMiddleware {
    authorizer: Authorizer,
    identify: Rc<Identify>,
    entry_point: Option<Rc<EntryPoint>>,
}

impl SecurityMiddleware {
    /// `identify` gives [`Token::anonymous`] for a guest. Its error is the response, and no handler runs.
    pub fn new(
        authorizer: Authorizer,
        identify: impl AsyncFn(&HttpRequest) -> Result<Token, Error> + 'static,
    ) -> Self {
        let identify = Rc::new(identify);
        Self {
            authorizer,
            identify: Rc::new(move |request| {
                let identify = Rc::clone(&identify);
                Box::pin(async move { identify(request).await })
            }),
            entry_point: None,
        }
    }

    /// What a guest or a remembered user gets in place of a denial: a redirect to the login page,
    /// or a 401 with your challenge.
    pub fn entry_point(self, respond: impl Fn(&HttpRequest) -> HttpResponse + 'static) -> Self {
        Self {
            entry_point: Some(Rc::new(respond)),
            ..self
        }
    }
}

impl fmt::Debug for SecurityMiddleware {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SecurityMiddleware").finish_non_exhaustive()
    }
}

impl<S, B> Transform<S, ServiceRequest> for SecurityMiddleware
where
    S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = Error> + 'static,
    B: MessageBody + 'static,
{
    type Response = ServiceResponse<EitherBody<B>>;
    type Error = Error;
    type Transform = SecurityService<S>;
    type InitError = ();
    type Future = Ready<Result<SecurityService<S>, ()>>;

    fn new_transform(&self, inner: S) -> Self::Future {
        ready(Ok(SecurityService {
            middleware: self.clone(),
            inner: Rc::new(inner),
        }))
    }
}

/// A service behind a [`SecurityMiddleware`].
#[derive(Debug)]
pub struct SecurityService<S> {
    middleware: SecurityMiddleware,
    inner: Rc<S>,
}

impl<S, B> Service<ServiceRequest> for SecurityService<S>
where
    S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = Error> + 'static,
    B: MessageBody + 'static,
{
    type Response = ServiceResponse<EitherBody<B>>;
    type Error = Error;
    type Future = LocalFuture<'static, Self::Response>;

    forward_ready!(inner);

    fn call(&self, request: ServiceRequest) -> Self::Future {
        let (middleware, inner) = (self.middleware.clone(), Rc::clone(&self.inner));
        Box::pin(async move {
            let token = match (middleware.identify)(request.request()).await {
                Ok(token) => token,
                Err(error) => return Ok(request.error_response(error).map_into_right_body()),
            };
            let entry_point = middleware
                .entry_point
                .filter(|_| token.level() != Level::Full);
            let security = middleware.authorizer.security(token);
            request.extensions_mut().insert(security.clone());
            let response = security.scope(async { inner.call(request).await }).await?;
            Ok(
                match entry_point.filter(|_| is_denial(response.response())) {
                    Some(entry_point) => {
                        let login = entry_point(response.request());
                        response.into_response(login).map_into_right_body()
                    }
                    None => response.map_into_left_body(),
                },
            )
        })
    }
}

fn is_denial<B>(response: &HttpResponse<B>) -> bool {
    let denied = response.error().and_then(Error::as_error::<AccessDenied>);
    denied.is_some_and(AccessDenied::is_a_visible_denial)
}

impl FromRequest for Security {
    type Error = Error;
    type Future = Ready<Result<Self, Error>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        #[cfg(feature = "actix-firewalls")]
        if let Some(security) = super::bridge::security_of(request) {
            return ready(Ok(security));
        }
        ready(request.extensions().get().cloned().ok_or_else(|| {
            let fault = "This route is not behind a SecurityMiddleware: add `.wrap(...)`.";
            tracing::error!(target: "assize", "{fault}");
            ErrorInternalServerError(fault)
        }))
    }
}
