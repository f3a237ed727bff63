//! The body and its fields, for logins.

use axum::body::{Body, Bytes};
use serde_json::Value;

use super::Visit;
use crate::authentication::LoginFailure;
use crate::http::request::{form_field, json_field};

impl Visit {
    /// For an [`Authenticator`](crate::http::Authenticator): the body, of at most 64 KiB. The application
    /// still gets it.
    pub async fn body(&self) -> Result<Bytes, LoginFailure> {
        self.0.body.lock().await.read().await
    }

    /// For an [`Authenticator`](crate::http::Authenticator): a field of a form, or of a JSON body, where
    /// `a.b` is a nested key.
    pub async fn field(&self, name: &str) -> Result<Option<String>, LoginFailure> {
        Ok(if self.request().has_form() {
            form_field(&self.body().await?, name)
        } else if self.request().has_json() {
            match json_field(&self.body().await?, name)? {
                Some(Value::String(text)) => Some(text),
                Some(scalar @ (Value::Bool(_) | Value::Number(_))) => Some(scalar.to_string()),
                _ => None,
            }
        } else {
            None
        })
    }

    /// A field, else a query parameter.
    pub(crate) async fn parameter(&self, name: &str) -> Result<Option<String>, LoginFailure> {
        Ok(self
            .field(name)
            .await?
            .or_else(|| form_field(self.request().uri().query()?.as_bytes(), name)))
    }

    pub(crate) fn pass_on_body(&self) -> Result<Body, LoginFailure> {
        self.0
            .body
            .try_lock()
            .map_err(LoginFailure::failed)?
            .pass_on()
    }
}
