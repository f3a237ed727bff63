//! Declares routes as axum does, and finds the ones that nothing protects.
//!
//! Needs feature `axum`.
//!
//! Use [`Routes`] in place of axum's `Router`, and this module's [`get`] and [`post`] in place of
//! axum's. Start-up then fails if you forget to protect a route:
//!
//! ```
//! use assize::integration::axum::routing::{AuditMode, Routes, get};
//! # let layer = assize::http::SecurityLayer::builder(assize::Authorizer::manual().build()?)
//! #     .firewall(assize::http::Firewall::new("main"))
//! #     .build()?;
//!
//! let routes: Routes = Routes::new()
//!     .route("/", get(async || "Welcome").public())
//!     .route("/admin", get(async || "Secrets"));
//!
//! // `layer` is your `SecurityLayer`. It has no rule for `/admin`.
//! let error = routes.into_router(layer, AuditMode::Strict).unwrap_err();
//! assert!(error.to_string().contains("nothing protects GET /admin"));
//! # Ok::<(), assize::BuildError>(())
//! ```

mod checked;
mod layers;
mod methods;

use std::fmt;

use axum::handler::Handler;
use axum::{Extension, Router};

pub use self::layers::{RouteLayer, RouteService};
pub use self::methods::{
    MethodRoutes, any, any_service, delete, get, head, options, patch, post, put, trace,
};
pub use crate::http::routes::{Admission, AuditedRoute, OwnUrl, RouteAudit};

use self::layers::note_layer;
use crate::authorization::{BuildError, report_warnings, warn};
use crate::http::SecurityLayer;
use crate::http::access::{DeclaredRoute, Mark, Reach, RouteLimits};
use crate::name::Quoted;

/// What start-up does about a route that nothing protects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AuditMode {
    /// It fails.
    Strict,
    /// It logs a warning.
    Warn,
}

/// An axum `Router` that remembers its routes, so that an *audit* can say what protects each of
/// them.
///
/// ```
/// use assize::integration::axum::Require;
/// use assize::integration::axum::routing::{AuditMode, Routes, get};
/// # let layer = assize::http::SecurityLayer::builder(assize::Authorizer::manual().build()?)
/// #     .firewall(assize::http::Firewall::new("main"))
/// #     .build()?;
///
/// let routes = Routes::new()
///     .route("/", get(async || "Welcome").public())
///     .route("/admin", get(async || "Secrets").route_layer(Require::new("ROLE_ADMIN")));
///
/// // `layer` is your `SecurityLayer`.
/// assert!(routes.audit(&layer).report().contains("open: ROLE_ADMIN"));
/// let app: axum::Router = routes.into_router(layer, AuditMode::Strict)?;
/// # Ok::<(), assize::BuildError>(())
/// ```
///
/// In strict mode, every route must be protected, or be marked [`public`](MethodRoutes::public) or
/// [`checked_by_handler`](MethodRoutes::checked_by_handler).
///
/// # What the audit sees
///
/// These count as protection:
///
/// - an [access rule](crate::http::AccessRule) that is not public
/// - a [`Require`](super::Require) layer, a [`scope`](MethodRoutes::scope), or
///   [`sessions_only`](MethodRoutes::sessions_only)
/// - an `#[is_granted]` guard on the handler
/// - a [`CurrentUser`](super::CurrentUser) or a [`Granted`](derive@super::Granted) extractor among
///   the handler's parameters, unless it is inside an `Option` or a `Result`
///
/// A rule is *partial* if it applies to only some of a route's requests, such as some values of
/// `{id}` or some client addresses. A partial rule is not enough by itself. A `PUBLIC_ACCESS` rule
/// does not mark a route as public.
///
/// # What the audit cannot see
///
/// The audit cannot look inside a handler's body, a function that the handler calls, any other
/// extractor or layer, or a service given to [`nest_service`](Self::nest_service). It never counts
/// those as protection.
///
/// It finds a guard by the path of its function. Two functions of one name inside a function have the
/// same path, so it [does not know](RouteAudit::unproven) whether such a handler is guarded. It cannot
/// tell a library's function from one with the same path in a program of the same name.
///
/// # Panics
///
/// Its methods panic where axum's do, for example when two routes overlap.
#[derive(Clone)]
#[must_use]
pub struct Routes<S = ()> {
    router: Router<S>,
    declared: Vec<DeclaredRoute>,
}

fn is_the_outermost_fallback(route: &DeclaredRoute) -> bool {
    route.reach == Reach::Fallback && route.path == "/"
}

impl<S: Clone + Send + Sync + 'static> Routes<S> {
    /// No routes.
    pub fn new() -> Self {
        Self {
            router: Router::new(),
            declared: Vec::new(),
        }
    }

    /// Adds the handlers of a path, such as `/posts/{id}`.
    #[track_caller]
    pub fn route(mut self, path: &str, methods: MethodRoutes<S>) -> Self {
        let (routes, router) = methods.split();
        self.declared
            .extend(routes.into_iter().map(|route| DeclaredRoute {
                path: path.to_owned(),
                ..route
            }));
        Self {
            router: self.router.route(path, router),
            ..self
        }
    }

    /// Adds `routes` below `path`.
    #[track_caller]
    pub fn nest(mut self, path: &str, mut routes: Self) -> Self {
        // axum drops the fallbacks deeper inside a router that has none of its own.
        if !routes.declared.iter().any(is_the_outermost_fallback) {
            let lost = routes
                .declared
                .extract_if(.., |route| route.reach == Reach::Fallback);
            for route in lost {
                warn(&format!(
                    "{} will never run below {}, because axum drops it there; give the routes around it a fallback too",
                    route.name(),
                    Quoted(path)
                ));
            }
        }
        let below = |route: DeclaredRoute| DeclaredRoute {
            // Join the paths as axum's `nest` does.
            path: match &*route.path {
                inner if path.ends_with('/') => format!("{path}{}", inner.trim_start_matches('/')),
                "/" => path.to_owned(),
                inner => format!("{path}{inner}"),
            },
            ..route
        };
        self.declared.extend(routes.declared.into_iter().map(below));
        Self {
            router: self.router.nest(path, routes.router),
            ..self
        }
    }

    /// Sends `path` and everything below it to a service, such as a file server or a plain `Router`.
    /// The audit cannot see its checks.
    #[track_caller]
    pub fn nest_service(mut self, path: &str, service: impl RouteService) -> Self {
        let (routes, _) = any_service::<S>(service.clone()).split();
        self.declared
            .extend(routes.into_iter().map(|route| DeclaredRoute {
                path: path.to_owned(),
                reach: Reach::Tree,
                ..route
            }));
        Self {
            router: self.router.nest_service(path, service),
            ..self
        }
    }

    /// Adds other routes beside these.
    #[track_caller]
    pub fn merge(mut self, routes: Self) -> Self {
        self.declared.extend(routes.declared);
        Self {
            router: self.router.merge(routes.router),
            ..self
        }
    }

    /// Answers what no route does. Like any handler, it needs a guard or a rule.
    pub fn fallback<H: Handler<T, S>, T: 'static>(self, handler: H) -> Self {
        self.marked_fallback(handler, None)
    }

    /// The same for a handler that is meant to be open, such as a page that says "not found".
    pub fn public_fallback<H: Handler<T, S>, T: 'static>(self, handler: H) -> Self {
        self.marked_fallback(handler, Some(Mark::Public))
    }

    fn marked_fallback<H: Handler<T, S>, T: 'static>(
        mut self,
        handler: H,
        mark: Option<Mark>,
    ) -> Self {
        let (routes, _) = any(handler.clone()).split();
        let user_check = routes.first().map(|route| route.user_check.clone());
        self.declared
            .retain(|route| !is_the_outermost_fallback(route));
        self.declared
            .extend(routes.into_iter().map(|route| DeclaredRoute {
                reach: Reach::Fallback,
                mark,
                ..route
            }));
        Self {
            router: self
                .router
                .fallback(handler.layer(Extension(user_check.unwrap_or_default()))),
            ..self
        }
    }

    /// Wraps the routes so far, and the fallback. The audit reads a [`Require`](super::Require).
    pub fn layer(mut self, layer: impl RouteLayer) -> Self {
        self.declared
            .iter_mut()
            .for_each(|route| note_layer(route, &layer));
        Self {
            router: self.router.layer(layer),
            ..self
        }
    }

    /// Wraps the routes so far, but no fallback.
    #[track_caller]
    pub fn route_layer(mut self, layer: impl RouteLayer) -> Self {
        let routes = self
            .declared
            .iter_mut()
            .filter(|route| route.reach != Reach::Fallback);
        routes.for_each(|route| note_layer(route, &layer));
        Self {
            router: self.router.route_layer(layer),
            ..self
        }
    }

    /// Gives the handlers their state.
    pub fn with_state<Next>(self, state: S) -> Routes<Next> {
        Routes {
            router: self.router.with_state(state),
            declared: self.declared,
        }
    }

    /// What protects each route behind `layer`. It works also where strict mode would fail.
    pub fn audit(&self, layer: &SecurityLayer) -> RouteAudit {
        RouteAudit::new(layer, &self.declared)
    }

    /// Audits the routes, logs the [warnings](RouteAudit::warnings), and puts `layer` around them.
    ///
    /// Add and nest all routes before this step. A route that is added to the result is not behind
    /// the layer. If the result is nested in another router, it answers 500, because the access
    /// rules would see other paths than the audit did.
    ///
    /// # Errors
    ///
    /// It fails if no voter handles the attribute of a `Require`. In strict mode, it also fails if
    /// nothing protects a route.
    pub fn into_router(
        self,
        layer: SecurityLayer,
        mode: AuditMode,
    ) -> Result<Router<S>, BuildError> {
        let audit = self.audit(&layer);
        let mut problems = audit.faults();
        problems.extend(report_warnings(
            audit.warnings(),
            layer.authorizer().0.denies_warnings,
        ));
        problems.extend(report_warnings(
            audit.unprotected(),
            matches!(mode, AuditMode::Strict),
        ));
        if !problems.is_empty() {
            return Err(BuildError::new(problems));
        }
        audit.unproven().iter().for_each(|doubt| warn(doubt));
        audit.mark_routes_that_rest_on_current_user();
        let limits = RouteLimits::new(&self.declared);
        layer.0.declare(self.declared);
        let router = self.router.layer(layer);
        Ok(limits
            .into_iter()
            .fold(router, |router, limits| router.layer(Extension(limits))))
    }
}

impl<S: Clone + Send + Sync + 'static> Default for Routes<S> {
    fn default() -> Self {
        Self::new()
    }
}

impl<S> fmt::Debug for Routes<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list()
            .entries(self.declared.iter().map(DeclaredRoute::name))
            .finish()
    }
}
