//! Refusals as responses.

use actix_web::http::StatusCode;
use actix_web::http::header::{CACHE_CONTROL, X_CONTENT_TYPE_OPTIONS};
use actix_web::{HttpResponse, ResponseError};

use crate::authorization::{AccessDenied, Refusal};

/// 403 or the guard's status, or 500 if the check failed or had no voter, as `application/problem+json`.
impl ResponseError for AccessDenied {
    fn status_code(&self) -> StatusCode {
        StatusCode::from_u16(self.for_client().0).unwrap_or(StatusCode::FORBIDDEN)
    }

    fn error_response(&self) -> HttpResponse {
        let status = self.status_code();
        let title = status.canonical_reason().unwrap_or("Error");
        let detail = self.for_client().1.unwrap_or(title);
        let body = serde_json::json!({ "type": "about:blank", "title": title, "status": status.as_u16(), "detail": detail });
        HttpResponse::build(status)
            .content_type("application/problem+json")
            .insert_header((X_CONTENT_TYPE_OPTIONS, "nosniff"))
            .insert_header((CACHE_CONTROL, "no-store"))
            .body(body.to_string())
    }
}

#[diagnostic::do_not_recommend]
impl Refusal for HttpResponse {
    fn refuse(denied: AccessDenied) -> Self {
        Self::from_error(denied)
    }
}
