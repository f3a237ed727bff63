//! The body and its fields, for logins.

use axum::body::{Body, Bytes};

use super::Visit;
use crate::authentication::LoginFailure;
use crate::http::request::form_field;

impl Visit {
    /// For an [`Authenticator`](crate::http::Authenticator): the body, of at most 64 KiB. The application
    /// still gets it.
    pub async fn body(&self) -> Result<Bytes, LoginFailure> {
        self.0.body.lock().await.read().await
    }

    /// For an [`Authenticator`](crate::http::Authenticator): a field of a form, URL-encoded or
    /// multipart, or of a JSON body, where `a.b` is a nested key.
    pub async fn field(&self, name: &str) -> Result<Option<String>, LoginFailure> {
        if !self.request().has_fields() {
            return Ok(None);
        }
        self.request()
            .field_of(self.body().await?, name, true)
            .await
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
