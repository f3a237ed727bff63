//! Handlers with their paths and their descriptions.

use std::fmt;

use assize::Attribute;
use assize::integration::axum::routing::{self, MethodRoutes, RouteLayer};
use axum::handler::Handler;
use axum::routing::MethodRouter;
use utoipa_axum::router::UtoipaMethodRouter;

type Route<H, S> = fn(H) -> MethodRoutes<S>;

/// Makes [`Operations`] of handlers that have `#[utoipa::path]`. Their paths may differ.
#[macro_export]
macro_rules! routes {
    ($($handler:path),+ $(,)?) => {
        $crate::Operations::__new()$(.__add($crate::__routes!($handler), $handler))+
    };
}

/// What [`routes!`] makes. Each method applies to all its handlers, and does what the method of the
/// same name does on [`MethodRoutes`].
#[must_use]
pub struct Operations<S = ()> {
    /// The schemas and paths of each handler. The routers in these are empty.
    pub(crate) descriptions: Vec<UtoipaMethodRouter>,
    /// Each handler with its path.
    pub(crate) handlers: Vec<(String, MethodRoutes<S>)>,
}

impl<S: Clone + Send + Sync + 'static> Operations<S> {
    #[doc(hidden)]
    pub fn __new() -> Self {
        Self {
            descriptions: Vec::new(),
            handlers: Vec::new(),
        }
    }

    /// Routes `handler` anew, since utoipa-axum's router erases the handler's type, which the audit
    /// needs.
    #[doc(hidden)]
    pub fn __add<H: Handler<T, S>, T: 'static>(
        mut self,
        (schemas, paths, _): UtoipaMethodRouter<S>,
        handler: H,
    ) -> Self {
        for (path, item) in &paths.paths {
            let path = if path.is_empty() { "/" } else { path };
            let methods: [(_, Route<H, S>); 8] = [
                (&item.get, routing::get),
                (&item.head, routing::head),
                (&item.post, routing::post),
                (&item.put, routing::put),
                (&item.patch, routing::patch),
                (&item.delete, routing::delete),
                (&item.options, routing::options),
                (&item.trace, routing::trace),
            ];
            for (_, route) in methods.iter().filter(|(operation, _)| operation.is_some()) {
                self.handlers
                    .push((path.to_owned(), route(handler.clone())));
            }
        }
        self.descriptions
            .push((schemas, paths, MethodRouter::new()));
        self
    }

    fn each(self, change: impl Fn(MethodRoutes<S>) -> MethodRoutes<S>) -> Self {
        let handlers = self.handlers.into_iter();
        Self {
            handlers: handlers.map(|(path, it)| (path, change(it))).collect(),
            ..self
        }
    }

    /// Says that they are meant to be open. Access rules still apply.
    pub fn public(self) -> Self {
        self.each(MethodRoutes::public)
    }

    /// Says that they make their own check in their body, which is enforced at each request.
    pub fn checked_by_handler(self) -> Self {
        self.each(MethodRoutes::checked_by_handler)
    }

    /// The same, but they must have been granted `attribute`.
    pub fn granted_by_handler(self, attribute: impl Attribute) -> Self {
        self.each(|it| it.granted_by_handler(attribute.name()))
    }

    /// Lets in a credential that has this scope, and refuses guests.
    pub fn scope(self, scope: impl Into<String>) -> Self {
        let scope = scope.into();
        self.each(|it| it.scope(&scope))
    }

    /// Refuses guests, tokens and keys.
    pub fn sessions_only(self) -> Self {
        self.each(MethodRoutes::sessions_only)
    }

    /// Wraps the handlers. The audit reads a `Require`.
    pub fn route_layer(self, layer: impl RouteLayer) -> Self {
        self.each(|it| it.route_layer(layer.clone()))
    }
}

impl<S> fmt::Debug for Operations<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(&self.handlers).finish()
    }
}
