//! Passwords, providers and the login pipeline.

mod hashers;
mod ldap;
mod pipeline;
mod records;
mod schema_changes;
mod sql;

use assize::authentication::{Credentials, LoginFailure, LoginPipeline};
use assize::password::{Algorithm, Hasher, Hashers};

fn cheap(algorithm: Algorithm) -> Hasher {
    Hasher::new(algorithm).cost(4).time_cost(3).memory_cost(16)
}

fn only(hasher: Hasher) -> Hashers {
    Hashers::builder().default(hasher).build().unwrap()
}

/// The identifier of whoever logged in.
async fn log_in(
    pipeline: &LoginPipeline,
    credentials: Credentials,
) -> Result<String, LoginFailure> {
    Ok(pipeline
        .login(credentials)
        .await?
        .any_user()
        .unwrap()
        .identifier())
}

/// The identifier, or what the client is told.
async fn attempt(pipeline: &LoginPipeline, name: &str, password: &str) -> String {
    log_in(pipeline, Credentials::password(name, password))
        .await
        .unwrap_or_else(|failure| failure.to_string())
}

const INVALID: &str = "Invalid credentials.";
