use assize::authentication::LoginFailure;
use assize::password::HashError;
use assize::{AccessDenied, BoxError};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};

pub(crate) enum AppError {
    NotFound,
    Denied(AccessDenied),
    Login(LoginFailure),
    Internal(BoxError),
}

impl IntoResponse for AppError {
    fn into_response(self) -> Response {
        match self {
            Self::NotFound => (StatusCode::NOT_FOUND, "There is no such page.").into_response(),
            // The layer recognises this response, and sends a guest to log in instead.
            Self::Denied(denied) => denied.into_response(),
            Self::Login(failure) => failure.into_response(),
            Self::Internal(error) => {
                tracing::error!(error = error.to_string(), "a request failed");
                (
                    StatusCode::INTERNAL_SERVER_ERROR,
                    "Something went wrong on our side.",
                )
                    .into_response()
            }
        }
    }
}

impl From<AccessDenied> for AppError {
    fn from(denied: AccessDenied) -> Self {
        Self::Denied(denied)
    }
}

impl From<LoginFailure> for AppError {
    fn from(failure: LoginFailure) -> Self {
        Self::Login(failure)
    }
}

impl From<HashError> for AppError {
    fn from(error: HashError) -> Self {
        Self::Login(error.into())
    }
}

impl From<sqlx::Error> for AppError {
    fn from(error: sqlx::Error) -> Self {
        Self::Internal(error.into())
    }
}

impl From<minijinja::Error> for AppError {
    fn from(error: minijinja::Error) -> Self {
        Self::Internal(error.into())
    }
}
