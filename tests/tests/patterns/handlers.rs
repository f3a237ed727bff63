use assize::prelude::*;
use assize_tests::client::Client;
use assize_tests::site::{World, main_firewall, routes};
use axum::extract::Path;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::routing::get;

#[is_granted("ROLE_ADMIN")]
async fn opaque() -> impl IntoResponse {
    (StatusCode::OK, "in")
}

#[is_granted("ROLE_USER")]
#[is_granted("ROLE_ADMIN")]
async fn stacked(_: Security) -> impl IntoResponse {
    if "1".parse::<u8>().is_err() {
        return Err(StatusCode::IM_A_TEAPOT);
    }
    Ok("in")
}

#[is_granted("ROLE_ADMIN")]
async fn status() -> Result<impl IntoResponse, StatusCode> {
    Ok("in")
}

#[is_granted("ROLE_ADMIN", message = "Admins only.")]
async fn pair() -> Result<&'static str, (StatusCode, String)> {
    Ok("in")
}

#[is_granted("ROLE_ADMIN")]
async fn opaque_error() -> Result<impl IntoResponse, impl IntoResponse> {
    Ok::<_, (StatusCode, &str)>("in")
}

/// As in axum's own example.
struct AppError(anyhow::Error);

impl<E: Into<anyhow::Error>> From<E> for AppError {
    fn from(error: E) -> Self {
        Self(error.into())
    }
}

impl IntoResponse for AppError {
    fn into_response(self) -> Response {
        (StatusCode::INTERNAL_SERVER_ERROR, self.0.to_string()).into_response()
    }
}

#[is_granted("ROLE_ADMIN")]
async fn wrapped(Path(number): Path<String>) -> Result<&'static str, AppError> {
    number.parse::<u8>()?;
    Ok("in")
}

#[tokio::test]
async fn each_usual_return_type_refuses_in_the_same_way() {
    let app = routes()
        .route("/opaque", get(opaque))
        .route("/stacked", get(stacked))
        .route("/status", get(status))
        .route("/pair", get(pair))
        .route("/opaque_error", get(opaque_error))
        .route("/wrapped/{number}", get(wrapped))
        .layer(World::default().layer(main_firewall()).build().unwrap());
    let [guest, user, admin] = [(); 3].map(|()| Client::new(&app));
    user.log_in("user").await;
    admin.log_in("admin").await;
    for path in [
        "/opaque",
        "/opaque_error",
        "/stacked",
        "/status",
        "/pair",
        "/wrapped/1",
    ] {
        let answers = [
            guest.get(path).await,
            user.get(path).await,
            admin.get(path).await,
        ];
        assert_eq!(
            answers.map(|answer| answer.brief()),
            ["302 /login", "403", "200 in"],
            "{path}"
        );
    }
    assert!(user.get("/pair").await.text.contains("Admins only."));
    assert_eq!(admin.get("/wrapped/x").await.status, 500);
}
