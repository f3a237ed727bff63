use std::convert::Infallible;

use assize::authentication::{Credentials, LoginFailure, MemoryProvider, MemoryUser};
use assize::http::{
    AccessRule, AccessToken, AccessTokenHandler, Channel, Firewall, FormLogin, SecurityLayer,
};
use assize::integration::tonic::{GrpcLayer, security};
use assize::prelude::*;
use assize_tests::assert_contains;
use axum::http::{Request, Response};
use tonic::body::Body;
use tonic::{Code, Status};
use tower::{Layer, ServiceExt, service_fn};

use crate::frameworks::authorizer;

struct Keys;

#[assize::async_trait]
impl AccessTokenHandler for Keys {
    async fn verify(&self, key: &str) -> Result<Credentials, LoginFailure> {
        match key {
            "down" => Err(LoginFailure::failed("private error")),
            "publishing" => Ok(Credentials::proven_identifier("reader")
                .with(assize::http::Scopes::new(["publish"]))),
            name => Ok(Credentials::proven_identifier(name)),
        }
    }
}

#[is_granted("SECRET", status = 404, message = "No such report.")]
fn hidden() -> Result<(), Status> {
    Ok(())
}

#[is_granted("FAIL")]
fn failing() -> Result<(), Status> {
    Ok(())
}

fn found(attribute: &str, subject: Option<()>) -> Result<(), Status> {
    Ok(Security::current()
        .unwrap()
        .hide_unless_granted(attribute, subject)?)
}

async fn methods(request: Request<Body>) -> Result<Response<Body>, Infallible> {
    let outcome = match request.uri().path() {
        "/s/Hidden" => hidden(),
        "/s/Failing" => failing(),
        "/s/Denied" => found("SECRET", Some(())),
        "/s/Missing" => found("SECRET", None),
        "/s/Unknown" => found("FAIL", Some(())),
        "/s/Own" => Err(Status::aborted("its own")),
        _ => Ok(()),
    };
    Ok(outcome.err().unwrap_or(Status::ok("")).into_http())
}

async fn call(path: &str, key: Option<&str>) -> (Code, String) {
    // A gRPC client must not be redirected to the form.
    let firewall = Firewall::new("main")
        .form_login(FormLogin::new())
        .access_token(AccessToken::new(Keys));
    let layer = SecurityLayer::builder(authorizer())
        .provider(MemoryProvider::new([MemoryUser::new("reader")]).unwrap())
        .firewall(firewall.entry_point("form_login"))
        .access_control(AccessRule::new().path("^/s/Publish").scopes(["publish"]))
        .access_control(AccessRule::new().path("^/s/Yank").scopes(["yank"]))
        .access_control(AccessRule::new().path("^/s/Admin").roles(["ROLE_ADMIN"]))
        .access_control(
            AccessRule::new()
                .path("^/s/Tls")
                .requires_channel(Channel::Https),
        );
    let mut request =
        Request::post(format!("http://localhost{path}")).header("content-type", "application/grpc");
    if let Some(key) = key {
        request = request.header("authorization", format!("Bearer {key}"));
    }
    let service = GrpcLayer::new(layer.build().unwrap()).layer(service_fn(methods));
    let response = service
        .oneshot(request.body(Body::empty()).unwrap())
        .await
        .unwrap();
    assert_eq!(response.status(), 200);
    let status = Status::from_header_map(response.headers()).unwrap();
    (status.code(), status.message().to_owned())
}

#[tokio::test]
async fn every_refusal_is_a_status_that_keeps_reasons_and_errors_out() {
    for (path, key, code, text) in [
        ("/s/Open", None, Code::Ok, ""),
        ("/s/Own", None, Code::Aborted, "its own"),
        (
            "/s/Admin",
            None,
            Code::Unauthenticated,
            "authentication is required",
        ),
        (
            "/s/Admin",
            Some("reader"),
            Code::PermissionDenied,
            "Access denied.",
        ),
        (
            "/s/Hidden",
            None,
            Code::Unauthenticated,
            "authentication is required",
        ),
        (
            "/s/Hidden",
            Some("reader"),
            Code::NotFound,
            "No such report.",
        ),
        ("/s/Failing", None, Code::Internal, "could not be checked"),
        (
            "/s/Open",
            Some("nobody"),
            Code::Unauthenticated,
            "Invalid credentials.",
        ),
        (
            "/s/Open",
            Some("down"),
            Code::Unavailable,
            "fault on the server",
        ),
        ("/s//Open", None, Code::InvalidArgument, "path"),
        (
            "/s/Tls",
            None,
            Code::PermissionDenied,
            "The firewall answered 30",
        ),
    ] {
        let (answered, message) = call(path, key).await;
        assert_eq!(answered, code, "{path} {key:?}");
        assert_contains(&message, text);
        assert!(!message.contains("private"), "{message}");
    }
}

#[tokio::test]
async fn without_the_layer_nothing_opens() {
    let missing = security(&tonic::Request::new(())).await.unwrap_err();
    assert_contains(missing.message(), "not behind a GrpcLayer");
    assert_eq!(hidden().unwrap_err().code(), Code::Internal);
}

#[tokio::test]
async fn a_hidden_subject_looks_like_a_missing_one() {
    for key in [None, Some("reader")] {
        let missing = call("/s/Missing", key).await;
        assert_eq!(missing.0, Code::NotFound);
        assert_eq!(call("/s/Denied", key).await, missing);
        assert_eq!(call("/s/Unknown", key).await.0, Code::Internal);
    }
}

#[tokio::test]
async fn a_key_reaches_only_the_methods_of_its_scopes() {
    assert_eq!(call("/s/Publish", Some("publishing")).await.0, Code::Ok);
    assert_eq!(call("/s/Publish", None).await.0, Code::Unauthenticated);
    let (code, message) = call("/s/Yank", Some("publishing")).await;
    assert_eq!(code, Code::PermissionDenied);
    assert_contains(message, "insufficient_scope");
}
