//! One field of a body, in whichever form the request says it is.

use axum::body::Bytes;
use axum::http::header::CONTENT_TYPE;
use serde_json::Value;

use super::RequestInfo;
use super::body::form_field;
use super::json;
use super::multipart::multipart_field;
use crate::authentication::LoginFailure;

impl RequestInfo {
    pub(crate) fn has_fields(&self) -> bool {
        self.has_form() || self.has_json() || self.has_multipart()
    }

    /// Reads one field of the body. If `is_whole` is false, `body` is only the start of a larger
    /// one.
    pub(crate) async fn field_of(
        &self,
        body: Bytes,
        name: &str,
        is_whole: bool,
    ) -> Result<Option<String>, LoginFailure> {
        if self.has_multipart() {
            let content_type = self.header(CONTENT_TYPE).unwrap_or_default();
            return multipart_field(content_type, body, name, is_whole).await;
        }
        if !self.has_json() {
            let end = match body.iter().rposition(|&byte| byte == b'&') {
                Some(last_field) if !is_whole => last_field,
                _ => body.len(),
            };
            return Ok(form_field(&body.slice(..end), name));
        }
        Ok(match json::scan(&body, name, is_whole)? {
            Some(Value::String(text)) => Some(text),
            Some(scalar @ (Value::Bool(_) | Value::Number(_))) => Some(scalar.to_string()),
            _ => None,
        })
    }
}
