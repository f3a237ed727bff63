//! The layer, its configuration and the integrations. `Authorizer::builder()` finds the voters and
//! guards of all these modules, so each must be wired soundly.

mod config;
mod frameworks;
mod http;
