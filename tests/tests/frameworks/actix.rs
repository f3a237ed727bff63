use actix_web::test::{TestRequest, call_service, init_service, read_body};
use actix_web::{App, HttpRequest, HttpResponse, error, web};
use assize::integration::actix_web::SecurityMiddleware;
use assize::prelude::*;
use assize_tests::{Account, account, assert_contains, login};

use crate::frameworks::authorizer;

async fn identify(request: &HttpRequest) -> actix_web::Result<Token> {
    match request.query_string() {
        "" => Ok(Token::anonymous()),
        "down" => Err(error::ErrorServiceUnavailable("down")),
        "remembered" => Ok(Token::remembered(account("reader", &[]))),
        name => Ok(login(name, &[])),
    }
}

#[is_granted("SECRET", status = 404)]
async fn hidden() -> HttpResponse {
    HttpResponse::Ok().finish()
}

#[is_granted("FAIL")]
async fn failing() -> actix_web::Result<&'static str> {
    Ok("opened")
}

async fn found(security: Security, exists: web::Path<bool>) -> actix_web::Result<&'static str> {
    security
        .hide_unless_granted_async("SECRET", exists.then_some(()))
        .await?;
    Ok("opened")
}

async fn ambient_name() -> String {
    tokio::task::yield_now().await;
    Security::current()
        .unwrap()
        .user::<Account>()
        .unwrap()
        .name
        .clone()
}

fn routes(config: &mut web::ServiceConfig) {
    config
        .route("/hidden", web::get().to(hidden))
        .route("/failing", web::get().to(failing))
        .route("/found/{exists}", web::get().to(found))
        .route("/name", web::get().to(ambient_name))
        .route("/extract", web::get().to(|_: Security| async { "opened" }));
}

async fn get(security: Option<SecurityMiddleware>, url: &str) -> (u16, String) {
    let (app, request) = (
        App::new().configure(routes),
        TestRequest::get().uri(url).to_request(),
    );
    let response = match security {
        Some(security) => call_service(&init_service(app.wrap(security)).await, request)
            .await
            .map_into_boxed_body(),
        None => call_service(&init_service(app).await, request).await,
    };
    (
        response.status().as_u16(),
        String::from_utf8(read_body(response).await.to_vec()).unwrap(),
    )
}

fn security() -> Option<SecurityMiddleware> {
    Some(
        SecurityMiddleware::new(authorizer(), identify)
            .entry_point(|_| HttpResponse::SeeOther().finish()),
    )
}

#[actix_web::test]
async fn a_failure_is_no_denial_and_neither_tells_why() {
    let (status, body) = get(security(), "/hidden?reader").await;
    assert_eq!(status, 404);
    assert_contains(&body, r#""detail":"Not Found""#);
    let (status, body) = get(security(), "/failing").await;
    assert_eq!((status, body.contains("private")), (500, false));
    assert_eq!(get(security(), "/extract?down").await.0, 503);
}

#[actix_web::test]
async fn only_those_who_could_log_in_go_to_the_entry_point() {
    assert_eq!(get(security(), "/hidden").await.0, 303);
    assert_eq!(get(security(), "/hidden?remembered").await.0, 303);
    assert_eq!(
        get(
            Some(SecurityMiddleware::new(authorizer(), identify)),
            "/hidden"
        )
        .await
        .0,
        404
    );
}

#[actix_web::test]
async fn a_hidden_subject_looks_like_a_missing_one() {
    let missing = get(security(), "/found/false").await;
    assert_eq!(missing.0, 404);
    for url in ["/found/true", "/found/true?reader", "/found/false?reader"] {
        assert_eq!(get(security(), url).await, missing, "{url}");
    }
}

#[actix_web::test]
async fn requests_on_one_thread_keep_their_own_users() {
    let (first, second) = tokio::join!(
        get(security(), "/name?first"),
        get(security(), "/name?second")
    );
    assert_eq!([first.1, second.1], ["first", "second"]);
}

#[actix_web::test]
async fn without_the_middleware_nothing_opens() {
    let (status, body) = get(None, "/extract").await;
    assert_eq!(status, 500);
    assert_contains(body, "not behind a SecurityMiddleware");
    assert_eq!(get(None, "/hidden").await.0, 500);
}
