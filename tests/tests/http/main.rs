//! The layer in front of a real axum router. A name that starts with a code such as `a1_` is a row
//! of the threat model.

mod audit;
mod fixation;
mod form;
mod formats;
mod identity_changes;
mod impersonation;
mod links;
mod outages;
mod paths;
mod profiler;
mod refusals;
mod remember_me;
mod rules;
mod sessions;
mod several_attributes;
mod stores;
mod templates;
mod throttling;
mod tokens;
