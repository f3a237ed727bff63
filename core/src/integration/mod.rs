//! Glue for other frameworks, each behind the feature of its name.

#[cfg(feature = "axum")]
pub mod axum;
#[cfg(feature = "minijinja")]
pub mod minijinja;
