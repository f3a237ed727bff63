//! Passwords, second factors, identity providers, and the servers that hold users and sessions.

mod authentication;
mod lifecycle;
mod oidc;
mod servers;
mod two_factor;
