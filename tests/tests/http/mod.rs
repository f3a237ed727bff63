//! The layer in front of a real axum router.

mod audit;
mod browsers;
mod csrf_layer;
mod fixation;
mod form;
mod formats;
mod identity_changes;
mod impersonation;
mod jwt;
mod links;
mod made_forms;
mod model;
mod outages;
mod paths;
mod profiler;
mod proxies;
mod reading_rules;
mod refusals;
mod remember_me;
mod rules;
mod sessions;
mod several_attributes;
mod stores;
mod templates;
mod throttling;
mod tokens;
