//! What a request may still do once its user has logged out, logged in, or stopped impersonating.

use std::convert::Infallible;

use assize::Security;
use assize::authentication::{Credentials, MemoryRememberMe};
use assize::http::{Firewall, FormLogin, RememberMe, Sessions, SwitchUser, Visit};
use assize_tests::client::Client;
use assize_tests::site::{World, describe, main_firewall, routes, serve};
use axum::body::Body;
use axum::extract::{Path, Request};
use axum::response::Response;
use axum::routing::get;
use tower::{Layer, ServiceExt, service_fn};

use crate::http::impersonation::switch;
use crate::http::remember_me::both_kinds;
use crate::http::sessions::Upserting;

fn ambient() -> String {
    Security::current().map_or("nobody".to_owned(), |security| describe(&security))
}

#[tokio::test]
async fn a_later_change_of_user_withdraws_the_remember_me_cookie_of_the_same_request() {
    for next_user in [None, Some("other")] {
        for kind in both_kinds() {
            let form = FormLogin::new().success_handler(move |visit: Visit, _| async move {
                match next_user {
                    Some(name) => visit.login(Credentials::proven_name(name)).await.map(drop),
                    None => visit.logout().await,
                }
            });
            let firewall = Firewall::new("main").form_login(form).remember_me(kind);
            let client = World::default().client(firewall);
            let answer = client.log_in_with("user", &[("_remember_me", "on")]).await;
            let sent = answer.header("set-cookie");
            assert!(!sent.contains("REMEMBERME=v1") && !sent.contains("REMEMBERME=p1"));
            client.drop_session();
            assert_eq!(client.who().await, "guest");
        }
    }
}

#[tokio::test]
async fn a_withdrawn_cookie_leaves_no_row_behind() {
    let (world, pool) = (World::default(), assize_tests::services::sqlite().await);
    let store = assize::backend::sql::SqlStore::new(pool.clone()).clock(world.time.clock());
    store.migrate().await.unwrap();
    let form = FormLogin::new().success_handler(async |visit: Visit, _| {
        visit.remember_me().await?;
        visit.logout().await
    });
    let firewall = Firewall::new("main")
        .form_login(form)
        .remember_me(RememberMe::new().token_provider(store));
    let client = world.client(firewall);
    let answer = client.log_in_with("user", &[("_remember_me", "on")]).await;
    let count = sqlx::query_scalar::<_, i64>("SELECT count(*) FROM assize_remember_me");
    assert_eq!(
        (answer.status, count.fetch_one(&pool).await.unwrap()),
        (200, 0)
    );
}

#[tokio::test]
async fn the_ambient_security_never_outlasts_its_user_and_a_held_one_stays() {
    let change = async |visit: Visit, held: Security, Path(name): Path<String>| {
        match &*name {
            "guest" => visit.logout().await.unwrap(),
            name => drop(visit.login(Credentials::proven_name(name)).await.unwrap()),
        }
        let later = describe(&visit.security().await.unwrap());
        format!("{} {later} {}", ambient(), held.sync_scope(ambient))
    };
    for is_lazy in [false, true] {
        let layer = World::default().layer(main_firewall().lazy(is_lazy));
        let app = routes().route("/change/{name}", get(change));
        let client = Client::new(&app.layer(layer.build().unwrap()));
        for name in ["guest", "user"] {
            client.log_in("admin").await;
            let answer = client.get(&format!("/change/{name}")).await;
            assert_eq!(answer.text, format!("{name} {name} admin"));
        }
    }
}

#[tokio::test]
async fn a_logout_that_a_store_cuts_short_still_leaves_a_guest_for_this_request() {
    let (world, pool) = (World::default(), assize_tests::services::sqlite().await);
    let store = assize::backend::sql::SqlStore::new(pool.clone()).clock(world.time.clock());
    store.migrate().await.unwrap();
    let leave = move |visit: Visit| async move {
        pool.close().await;
        assert!(visit.logout().await.is_err());
        describe(&visit.security().await.unwrap())
    };
    let seen = std::sync::Arc::new(std::sync::Mutex::new(String::new()));
    let noted = seen.clone();
    let handler = move |visit| async move { *noted.lock().unwrap() = leave(visit).await };
    let layer = world
        .layer(main_firewall())
        .sessions(Sessions::new().store(store));
    let client = Client::new(
        &routes()
            .route("/leave", get(handler))
            .layer(layer.build().unwrap()),
    );
    client.log_in("admin").await;
    client.get("/leave").await;
    assert_eq!(*seen.lock().unwrap(), "guest");
}

#[tokio::test]
async fn an_error_of_the_inner_service_does_not_lose_a_logout() {
    let world = World::default();
    let layer = world.layer(main_firewall().remember_me(RememberMe::new()));
    let layer = layer.build().unwrap();
    let failing = service_fn(async |request: Request<Body>| {
        let visit = request.extensions().get::<Visit>().cloned().unwrap();
        if request.uri().path() == "/failing/logout" {
            visit.logout().await.unwrap();
        }
        Err::<Response, _>("broken")
    });
    let failing = layer.layer(failing);
    let failing = service_fn(move |request: Request| {
        let answer = failing.clone().oneshot(request);
        let teapot = |_| Response::builder().status(418).body(Body::empty()).unwrap();
        async move { Ok::<_, Infallible>(answer.await.unwrap_or_else(teapot)) }
    });
    let client = Client::new(
        &routes()
            .layer(layer)
            .route_service("/failing/{how}", failing),
    );
    client.log_in_with("user", &[("_remember_me", "on")]).await;
    assert_eq!(client.get("/failing/plainly").await.status, 418);
    assert_eq!(client.get("/failing/logout").await.status, 500);
    assert_eq!(
        (client.cookie("REMEMBERME"), &*client.who().await),
        (None, "guest")
    );
}

async fn acting_as_user(client: Client) -> Client {
    client.log_in_with("admin", &[("_remember_me", "on")]).await;
    switch(&client, "user").await;
    assert_eq!(client.who().await, "user (really admin)");
    client
}

fn switching() -> Firewall {
    main_firewall()
        .switch_user(SwitchUser::new())
        .remember_me(RememberMe::new().token_provider(MemoryRememberMe::default()))
}

#[tokio::test]
async fn a_request_meant_for_an_impersonated_user_never_runs_as_the_real_one() {
    type Lapse = fn(&World, &Upserting);
    let lapses: [(Lapse, _); 5] = [
        (
            |world, _| world.members.change("user", |user| user.enabled = false),
            "admin",
        ),
        (|world, _| world.members.remove("user"), "admin"),
        (|world, _| world.time.pass(3 * 3600), "admin (remembered)"),
        (
            |_, store| store.0.lock().unwrap().clear(),
            "admin (remembered)",
        ),
        (
            |_, store| {
                for record in store.0.lock().unwrap().values_mut() {
                    record.data.insert("assize.v1.switch.main".into(), 7.into());
                }
            },
            "admin",
        ),
    ];
    for (lapse, afterwards) in lapses {
        for is_lazy in [false, true] {
            let (world, store) = (World::default(), Upserting::default());
            let layer = world.layer(switching().lazy(is_lazy));
            let app = serve(layer.sessions(Sessions::new().store(store.clone())));
            let client = acting_as_user(Client::new(&app)).await;
            lapse(&world, &store);
            assert_eq!(client.post("/delete", &[]).await.brief(), "403");
            assert_eq!(client.who().await, afterwards);
        }
    }
}

#[tokio::test]
async fn an_impersonation_lapses_when_switch_user_is_taken_out_of_the_set_up() {
    let (world, store) = (World::default(), Upserting::default());
    let client_of = |firewall| {
        let sessions = Sessions::new().store(store.clone());
        Client::new(&serve(world.layer(firewall).sessions(sessions)))
    };
    let before = acting_as_user(client_of(switching())).await;
    let after = client_of(main_firewall()).with_cookies_of(&before);
    assert_eq!((&*after.who().await, &*after.who().await), ("403", "admin"));
}

#[tokio::test]
async fn leaving_an_impersonation_that_has_lapsed_succeeds() {
    let world = World::default();
    let client = acting_as_user(world.client(switching())).await;
    let token = client.get("/csrf/switch_user").await.text;
    world.members.remove("user");
    let fields = [("_switch_user", "_exit"), ("_csrf_token", &token)];
    assert_eq!(client.post("/_switch_user", &fields).await.brief(), "302 /");
    assert_eq!(client.who().await, "admin");
}
