//! A site with several kinds of login, and ways to use it.

use assize::authentication::{AnyProvider, UserProvider};
use assize::backend::sql::SqlStore;
use assize::http::{
    Firewall, FormLogin, LoginLink, Logout, Recognized, RememberMe, RememberMeHandler,
    SecurityLayer, SecurityLayerBuilder, Sessions, SwitchUser, Visit,
};
use assize::integration::axum::CheckCsrf;
use assize::{BoxError, Security, User};
use assize_tests::client::{Answer, Client};
use assize_tests::site::{World, describe, main_firewall, routes};
use assize_tests::users::{CountingHasher, Member, PASSWORD};
use axum::extract::Path;
use axum::http::StatusCode;
use axum::routing::{any, get, post};
use tower_sessions::Session;
use tower_sessions::session::Id;

pub(super) const HOUR: u64 = 3600;
pub(super) const REMEMBER: &[(&str, &str)] = &[("_remember_me", "on")];

/// `/do/a,b` makes these calls in order.
pub(super) async fn steps(session: Session, Path(steps): Path<String>) -> StatusCode {
    for step in steps.split(',') {
        match step {
            "cycle" => session.cycle_id().await.unwrap(),
            "fail" => return StatusCode::INTERNAL_SERVER_ERROR,
            other => panic!("{other}"),
        }
    }
    StatusCode::OK
}

pub(super) fn app(layer: SecurityLayer) -> Client {
    let routes = routes()
        .route("/do/{steps}", any(steps))
        .route("/static", get(async || "static"))
        .route(
            "/b/csrf/{id}",
            get(async |visit: Visit, Path(id): Path<String>| visit.csrf_token(&id).await),
        )
        .route(
            "/edit",
            post(async |security: Security| describe(&security))
                .route_layer(CheckCsrf::new("edit")),
        );
    Client::new(&routes.layer(layer))
}

pub(super) fn site(layer: SecurityLayerBuilder) -> Client {
    app(layer.build().unwrap())
}

pub(super) fn plain() -> Client {
    site(World::default().layer(main_firewall()))
}

pub(super) fn with_link(layer: SecurityLayerBuilder) -> (Client, String) {
    let layer = layer.build().unwrap();
    let link = layer
        .login_link(
            "main",
            &Member::new("user", &CountingHasher::stored(PASSWORD)),
        )
        .unwrap();
    (app(layer), link)
}

pub(super) fn linking() -> Firewall {
    main_firewall().login_link(LoginLink::new("/link"))
}

pub(super) fn second() -> Firewall {
    Firewall::new("b")
        .pattern("^/b/")
        .form_login(
            FormLogin::new()
                .login_path("/b/login")
                .check_path("/b/check"),
        )
        .logout(Logout::new().path("/b/logout"))
}

pub(super) async fn log_in_second(client: &Client, name: &str) -> Answer {
    let token = client.get("/b/csrf/authenticate").await.text;
    client
        .post(
            "/b/check",
            &[
                ("_username", name),
                ("_password", PASSWORD),
                ("_csrf_token", &token),
            ],
        )
        .await
}

/// The browser drops the first answer, and keeps the second.
pub(super) async fn double_click(
    client: &Client,
    url: &str,
    id: &str,
    fields: &[(&str, &str)],
) -> Answer {
    let token = client.get(&format!("/csrf/{id}")).await.text;
    let form = [&[("_csrf_token", &*token)], fields].concat();
    assert_eq!(client.copy().post(url, &form).await.status, 302);
    client.post(url, &form).await
}

pub(super) async fn double_login(client: &Client) -> String {
    let answer = double_click(
        client,
        "/login_check",
        "authenticate",
        &[
            ("_username", "user"),
            ("_password", PASSWORD),
            ("_remember_me", "on"),
        ],
    )
    .await;
    format!("{}, {}", answer.brief(), client.who().await)
}

pub(super) async fn switch(client: &Client, name: &str) -> Answer {
    client
        .submit("/_switch_user", "switch_user", &[("_switch_user", name)])
        .await
}

pub(super) fn held(name: &str) -> String {
    let all: serde_json::Value =
        serde_json::from_str(include_str!("../../../fixtures/v1/client.json")).unwrap();
    all[name].as_str().unwrap().to_owned()
}

pub(super) async fn first_release(world: &World) -> Client {
    let pool = assize_tests::services::sqlite().await;
    let store = SqlStore::new(pool.clone()).clock(world.time.clock());
    store.migrate().await.unwrap();
    sqlx::raw_sql(include_str!("../../../fixtures/v1/rows.sql"))
        .execute(&pool)
        .await
        .unwrap();
    let firewall = main_firewall()
        .remember_me(RememberMe::new().token_provider(store.clone()))
        .switch_user(SwitchUser::new());
    site(world.layer(firewall).sessions(Sessions::new().store(store)))
}

pub(super) struct OwnHandler;

#[assize::async_trait]
impl RememberMeHandler for OwnHandler {
    async fn remember(&self, user: &dyn User) -> Result<String, BoxError> {
        Ok(format!("{}.{}", user.identifier(), Id::default()))
    }
    async fn recognize(
        &self,
        cookie: &str,
        users: &AnyProvider,
    ) -> Result<Option<Recognized>, BoxError> {
        Ok(users
            .refresh(cookie.split('.').next().unwrap())
            .await?
            .map(|user| Recognized::new(user).handle(cookie)))
    }
    async fn forget(&self, _: &str) -> Result<(), BoxError> {
        Ok(())
    }
    async fn is_current(&self, _: &str) -> Result<bool, BoxError> {
        Ok(true)
    }
}
