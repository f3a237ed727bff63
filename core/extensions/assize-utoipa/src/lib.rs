//! An OpenAPI document that says who may call each operation, drawn from the route audit of [assize].
//!
//! Use [`OpenApiRoutes`] and [`routes!`] in place of utoipa-axum's `OpenApiRouter` and its macro.
//!
//! ```
//! use assize::integration::axum::routing::AuditMode;
//! use assize_utoipa::{OpenApiRoutes, routes};
//! # use assize::authentication::{MemoryProvider, MemoryUser};
//! # use assize::http::{AccessToken, ApiKeys, Firewall, MemoryApiKeys, SecurityLayer};
//! # let keys = AccessToken::new(ApiKeys::new(MemoryApiKeys::new()));
//! # let layer = SecurityLayer::builder(assize::Authorizer::manual().build()?)
//! #     .provider(MemoryProvider::new([MemoryUser::new("reader")])?)
//! #     .firewall(Firewall::new("api").stateless(true).access_token(keys))
//! #     .build()?;
//!
//! #[utoipa::path(put, path = "/crates", responses((status = 200, description = "Published")))]
//! async fn publish() {}
//!
//! // `layer` is your `SecurityLayer`, whose firewall takes API keys.
//! let routes: OpenApiRoutes = OpenApiRoutes::new().routes(routes!(publish).scope("publish"));
//! let (router, document) = routes.into_parts(layer, AuditMode::Strict)?;
//!
//! let json = serde_json::to_value(document)?;
//! let security = &json["paths"]["/crates"]["put"]["security"];
//! assert_eq!(security.to_string(), r#"[{"access_token":["publish"]}]"#);
//! # Ok::<(), assize::BoxError>(())
//! ```
//!
//! If you write the document apart from your `Routes`, pass it to [`add_security`].

mod operations;
mod router;
mod schemes;
mod security;

pub use operations::Operations;
pub use router::OpenApiRoutes;
pub use security::add_security;

#[doc(hidden)]
pub use utoipa_axum::routes as __routes;
