//! Routes and their document, built side by side.

use std::fmt;
use std::sync::{Arc, OnceLock};

use assize::BoxError;
use assize::http::SecurityLayer;
use assize::integration::axum::routing::{
    AuditMode, MethodRoutes, RouteAudit, RouteLayer, Routes, get,
};
use axum::Router;
use axum::body::Bytes;
use axum::http::header::CONTENT_TYPE;
use utoipa::openapi::OpenApi;
use utoipa_axum::router::OpenApiRouter;

use crate::{Operations, add_security};

/// [`Routes`] that also make an OpenAPI document. The [crate](crate)'s page has an example.
///
/// # Panics
///
/// Its methods panic where axum's do, for example when two routes overlap.
#[must_use]
pub struct OpenApiRoutes<S = ()> {
    routes: Routes<S>,
    /// It has no handlers, and only joins paths and schemas.
    document: OpenApiRouter,
    /// What the routes of `serve_document` answer, once the audit is done.
    served: Vec<Arc<OnceLock<Bytes>>>,
}

impl<S: Clone + Send + Sync + 'static> OpenApiRoutes<S> {
    /// No routes, and an empty document.
    pub fn new() -> Self {
        Routes::new().into()
    }

    /// Starts from your own document, with its title, servers and tags.
    pub fn with_openapi(openapi: OpenApi) -> Self {
        Self {
            document: OpenApiRouter::with_openapi(openapi),
            ..Self::new()
        }
    }

    /// Adds handlers to the routes and to the document.
    #[track_caller]
    pub fn routes(mut self, operations: Operations<S>) -> Self {
        for (path, handler) in operations.handlers {
            self.routes = self.routes.route(&path, handler);
        }
        for description in operations.descriptions {
            self.document = self.document.routes(description);
        }
        self
    }

    /// Adds a route that the document leaves out. For fallbacks and nested services,
    /// [`merge`](Self::merge) a `Routes` that has them.
    #[track_caller]
    pub fn route(mut self, path: &str, methods: MethodRoutes<S>) -> Self {
        self.routes = self.routes.route(path, methods);
        self
    }

    /// Serves the whole document as JSON, at a public route. Access rules still apply.
    #[track_caller]
    pub fn serve_document(mut self, path: &str) -> Self {
        let json = Arc::new(OnceLock::<Bytes>::new());
        self.served.push(json.clone());
        let answer = move || {
            let json = json.get().cloned().unwrap_or_default();
            std::future::ready(([(CONTENT_TYPE, "application/json")], json))
        };
        self.route(path, get(answer).public())
    }

    /// Adds `other` below `path`.
    #[track_caller]
    pub fn nest(mut self, path: &str, other: impl Into<Self>) -> Self {
        let other = other.into();
        self.served.extend(other.served);
        // utoipa's `nest` replaces the operations that a path already has, and `merge` keeps them.
        let nested = OpenApiRouter::default().nest(path, other.document);
        Self {
            routes: self.routes.nest(path, other.routes),
            document: self.document.merge(nested),
            served: self.served,
        }
    }

    /// Adds `other` beside these.
    #[track_caller]
    pub fn merge(mut self, other: impl Into<Self>) -> Self {
        let other = other.into();
        self.served.extend(other.served);
        Self {
            routes: self.routes.merge(other.routes),
            document: self.document.merge(other.document),
            served: self.served,
        }
    }

    /// Wraps the routes so far, and the fallback. The audit reads a `Require`.
    pub fn layer(mut self, layer: impl RouteLayer) -> Self {
        self.routes = self.routes.layer(layer);
        self
    }

    /// Wraps the routes so far, but no fallback.
    #[track_caller]
    pub fn route_layer(mut self, layer: impl RouteLayer) -> Self {
        self.routes = self.routes.route_layer(layer);
        self
    }

    /// Gives the handlers their state.
    pub fn with_state<Next>(self, state: S) -> OpenApiRoutes<Next> {
        OpenApiRoutes {
            routes: self.routes.with_state(state),
            document: self.document,
            served: self.served,
        }
    }

    /// What protects each route behind `layer`.
    pub fn audit(&self, layer: &SecurityLayer) -> RouteAudit {
        self.routes.audit(layer)
    }

    /// The router of [`Routes::into_router`], and the document after [`add_security`]. It logs a
    /// warning for each operation that `add_security` returns.
    ///
    /// # Errors
    ///
    /// It fails where `into_router` does.
    pub fn into_parts(
        self,
        layer: SecurityLayer,
        mode: AuditMode,
    ) -> Result<(Router<S>, OpenApi), BoxError> {
        let audit = self.audit(&layer);
        let router = self.routes.into_router(layer, mode)?;
        let mut document = self.document.into_openapi();
        for operation in add_security(&mut document, &audit) {
            tracing::warn!(target: "assize", operation, "the audit cannot give an operation its `security`, because no route or no known login reaches it");
        }
        let json = Bytes::from(document.to_json()?);
        for served in self.served {
            served.get_or_init(|| json.clone());
        }
        Ok((router, document))
    }
}

/// The document leaves these routes out.
impl<S: Clone + Send + Sync + 'static> From<Routes<S>> for OpenApiRoutes<S> {
    fn from(routes: Routes<S>) -> Self {
        Self {
            routes,
            document: OpenApiRouter::new(),
            served: Vec::new(),
        }
    }
}

impl<S: Clone + Send + Sync + 'static> Default for OpenApiRoutes<S> {
    fn default() -> Self {
        Self::new()
    }
}

impl<S> fmt::Debug for OpenApiRoutes<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.routes.fmt(f)
    }
}
