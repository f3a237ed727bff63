//! The handlers of one path.

use std::any::{TypeId, type_name};
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use axum::Extension;
use axum::extract::{Request, State};
use axum::handler::Handler;
use axum::http::Method;
use axum::middleware::map_request_with_state;
use axum::routing::{self as plain, MethodRouter};

use super::checked::MustCheck;
use super::layers::{RouteLayer, RouteService, note_layer};
use crate::authentication::LoginFailure;
use crate::authorization::AUTHENTICATED;
use crate::http::Visit;
use crate::http::access::{CredentialLimit, DeclaredRoute, HandlerType, Mark, Reach, UserCheck};
use crate::http::routes::type_names::takes_current_user;
use crate::integration::axum::Require;

/// The handlers of one path, as axum's `MethodRouter` holds them. Start with [`get`] or [`post`].
#[must_use]
pub struct MethodRoutes<S = ()> {
    /// Each handler has a router of its own, so that a mark can wrap one and not another.
    handlers: Vec<(DeclaredRoute, MethodRouter<S>)>,
    /// Answers the methods that have no handler.
    others: MethodRouter<S>,
    /// The indexes of the handlers that the latest `scope` or `sessions_only` applied to.
    limited: Range<usize>,
}

fn declared(method: Option<Method>, handler: Option<HandlerType>) -> DeclaredRoute {
    DeclaredRoute {
        method,
        path: "/".to_owned(),
        reach: Reach::Path,
        handler,
        required: Vec::new(),
        has_hidden_check: false,
        mark: None,
        granted_by_handler: None,
        user_check: UserCheck::default(),
        limit: Arc::default(),
    }
}

macro_rules! methods {
    ($($name:ident: $method:expr, $shown:literal;)*) => {
        $(
            #[doc = concat!("Sends ", $shown, " to `handler`.")]
            pub fn $name<H: Handler<T, S>, T: 'static, S: Clone + Send + Sync + 'static>(handler: H) -> MethodRoutes<S> {
                MethodRoutes { handlers: Vec::new(), others: MethodRouter::new(), limited: 0..0 }.$name(handler)
            }
        )*

        impl<S: Clone + Send + Sync + 'static> MethodRoutes<S> {$(
            #[doc = concat!("Also sends ", $shown, " to `handler`.")]
            pub fn $name<H: Handler<T, S>, T: 'static>(mut self, handler: H) -> Self {
                let names = HandlerType { id: TypeId::of::<H>(), name: type_name::<H>(), extractors: type_name::<T>() };
                self.handlers.push(with_user_check(declared($method, Some(names)), plain::$name(handler)));
                self
            }
        )*}
    };
}

methods! {
    get: Some(Method::GET), "`GET` and `HEAD`";
    head: Some(Method::HEAD), "`HEAD`";
    post: Some(Method::POST), "`POST`";
    put: Some(Method::PUT), "`PUT`";
    patch: Some(Method::PATCH), "`PATCH`";
    delete: Some(Method::DELETE), "`DELETE`";
    options: Some(Method::OPTIONS), "`OPTIONS`";
    trace: Some(Method::TRACE), "`TRACE`";
    any: None, "every other method";
}

/// Sends every method to `service`, whose own checks the audit cannot see.
pub fn any_service<S: Clone + Send + Sync + 'static>(
    service: impl RouteService,
) -> MethodRoutes<S> {
    MethodRoutes {
        handlers: vec![(declared(None, None), plain::any_service(service))],
        others: MethodRouter::new(),
        limited: 0..0,
    }
}

impl<S: Clone + Send + Sync + 'static> MethodRoutes<S> {
    /// Says that the handlers so far, unless they have a mark, are meant to be open. Access rules
    /// still apply.
    pub fn public(mut self) -> Self {
        for (route, _) in &mut self.handlers {
            route.mark.get_or_insert(Mark::Public);
        }
        self
    }

    /// Marks the handlers so far as making their own check in their body. A handler that has a mark
    /// already keeps it.
    ///
    /// The promise is enforced at each request. If the handler answers with a status below 400 and
    /// has made no check, the client gets a 500 instead, and the log says why. Whatever the handler
    /// has written, for example to a database, stays written.
    ///
    /// These count as a check:
    ///
    /// - asking the voters through the request's [`Security`](crate::Security), as `is_granted`
    ///   does
    /// - filtering a list or asking for a SQL `condition`, even if the list is empty
    ///
    /// These do not count:
    ///
    /// - access rules, [`Require`](crate::integration::axum::Require) and
    ///   [`Visit::may_open`](crate::http::Visit::may_open)
    /// - checks in a template
    /// - [`has_role`](crate::Security::has_role)
    /// - checks through a `Security` that was obtained before the handler, for example in a
    ///   middleware
    ///
    /// Any check will do, even one that is denied and only hides a button. So prefer
    /// [`granted_by_handler`](Self::granted_by_handler).
    pub fn checked_by_handler(self) -> Self {
        self.must_check(None)
    }

    /// Like [`checked_by_handler`](Self::checked_by_handler), but the handler must have been
    /// granted `attribute`, or have filtered a list or asked for a `condition` by it.
    pub fn granted_by_handler(self, attribute: impl crate::Attribute) -> Self {
        self.must_check(Some(attribute.name().into()))
    }

    fn must_check(self, attribute: Option<Arc<str>>) -> Self {
        self.each(|route, router| match route.mark {
            Some(_) => router,
            None => {
                route.mark = Some(Mark::CheckedByHandler);
                route.granted_by_handler.clone_from(&attribute);
                around_the_handler(route, router, MustCheck(attribute.clone()))
            }
        })
    }

    /// Lets in a credential that has this [scope](crate::http::Scopes). It refuses guests, and does
    /// not limit sessions.
    ///
    /// It is about the handlers since the last such call, so `get(list).scope("read").post(create).scope("write")`
    /// gives each its own. Call it twice in a row, and either scope is enough.
    ///
    /// It leaves out handlers that are [`public`](Self::public). If all are, they stay open to guests,
    /// and a credential with the scope acts as its user there.
    pub fn scope(self, scope: impl Into<String>) -> Self {
        let scope = scope.into();
        self.limit(|limit| limit.scopes.push(scope.clone()))
    }

    /// Refuses guests, and every login without a session, such as a token or a key. It is about the
    /// same handlers as [`scope`](Self::scope) would be.
    pub fn sessions_only(self) -> Self {
        self.limit(|limit| limit.is_for_sessions_only = true)
    }

    fn limit(mut self, change: impl Fn(&mut CredentialLimit)) -> Self {
        if self.limited.end < self.handlers.len() {
            self.limited = self.limited.end..self.handlers.len();
        }
        let is_public = |route: &DeclaredRoute| route.mark == Some(Mark::Public);
        let latest = self
            .handlers
            .get_mut(self.limited.clone())
            .unwrap_or_default();
        let are_public = latest.iter().all(|(route, _)| is_public(route));
        for (route, router) in latest
            .iter_mut()
            .filter(|(route, _)| is_public(route) == are_public)
        {
            if !are_public && !route.limit.is_set() {
                let needs_a_user = Require::new(AUTHENTICATED);
                note_layer(route, &needs_a_user);
                *router = around_the_handler(route, std::mem::take(router), needs_a_user);
            }
            change(Arc::make_mut(&mut route.limit));
        }
        self
    }

    /// Wraps the handlers so far. The audit reads a [`Require`](crate::integration::axum::Require).
    pub fn route_layer(self, layer: impl RouteLayer) -> Self {
        self.each(|route, router| {
            note_layer(route, &layer);
            around_the_handler(route, router, layer.clone())
        })
    }

    /// Also wraps the answer to a method that has no handler.
    pub fn layer(mut self, layer: impl RouteLayer) -> Self {
        self.others = self.others.layer(layer.clone());
        self.each(|route, router| {
            note_layer(route, &layer);
            router.layer(layer.clone())
        })
    }

    fn each(self, change: impl Fn(&mut DeclaredRoute, MethodRouter<S>) -> MethodRouter<S>) -> Self {
        let changed = self.handlers.into_iter().map(|(mut route, router)| {
            let router = change(&mut route, router);
            (route, router)
        });
        Self {
            handlers: changed.collect(),
            ..self
        }
    }

    pub(super) fn split(self) -> (Vec<DeclaredRoute>, MethodRouter<S>) {
        let this = self.each(|route, router| match route.limit.is_set() {
            true => {
                let check = map_request_with_state(route.limit.clone(), check_limit_was_applied);
                around_the_handler(route, router, check)
            }
            false => router,
        });
        let (routes, routers): (_, Vec<_>) = this.handlers.into_iter().unzip();
        (
            routes,
            routers
                .into_iter()
                .chain([this.others])
                .reduce(MethodRouter::merge)
                .unwrap_or_default(),
        )
    }
}

/// Fails unless the security layer applied this route's limit. It looks the limit up from the request,
/// which a later layer may rewrite to another route.
async fn check_limit_was_applied(
    State(limit): State<Arc<CredentialLimit>>,
    request: Request,
) -> Result<Request, LoginFailure> {
    let visit = request.extensions().get::<Visit>();
    match visit.and_then(|visit| visit.route().limit.as_ref()) {
        Some(applied) if Arc::ptr_eq(applied, &limit) => Ok(request),
        _ => Err(LoginFailure::miswired(
            "a route's `scope` or `sessions_only` was not applied, because the request was rewritten; rewrite it before any router sees it",
        )),
    }
}

fn with_user_check<S: Clone + Send + Sync + 'static>(
    route: DeclaredRoute,
    mut router: MethodRouter<S>,
) -> (DeclaredRoute, MethodRouter<S>) {
    if route.handler.as_ref().is_some_and(takes_current_user) {
        router = around_the_handler(&route, router, Extension(route.user_check.clone()));
    }
    (route, router)
}

/// Wraps only the handler. axum stores an `any` handler as a fallback, which `route_layer` would skip.
fn around_the_handler<S: Clone + Send + Sync + 'static>(
    route: &DeclaredRoute,
    router: MethodRouter<S>,
    layer: impl RouteLayer,
) -> MethodRouter<S> {
    match route.method {
        Some(_) => router.route_layer(layer),
        None => router.layer(layer),
    }
}

impl<S> fmt::Debug for MethodRoutes<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list()
            .entries(self.handlers.iter().map(|(route, _)| route.method_name()))
            .finish()
    }
}
