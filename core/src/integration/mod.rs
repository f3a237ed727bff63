//! Glue for other frameworks, each behind the feature of its name.

#[cfg(feature = "actix-web")]
pub mod actix_web;
#[cfg(feature = "axum")]
pub mod axum;
#[cfg(feature = "minijinja")]
pub mod minijinja;
#[cfg(feature = "tonic")]
pub mod tonic;
