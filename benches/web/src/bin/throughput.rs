//! Requests a second over loopback: one thread serves, and another drives 32 connections.
//!
//! If `ASSIZE_POSTGRES` and `ASSIZE_REDIS` name servers, it also compares sessions in those.
//! With a contender's name, it makes 4,000 requests of that one, for a profiler.

use assize::authentication::{Credentials, MemoryUser};
use assize::http::{MemorySessions, Visit};
use assize::integration::axum::CurrentUser;
use assize::{BoxError, User};
use axum::Router;
use axum::routing::get;
use harness::{Target, print_ratio, print_ratio_header, race};
use web::load::{contender, layer, print_rates};
use web::serve;
#[cfg(feature = "peers")]
use {tokio::runtime::Runtime, tower_sessions::SessionStore, web::load::HASH};

fn routes() -> Router {
    Router::new()
        .route("/news", get(async || "user"))
        .route(
            "/account",
            get(async |user: CurrentUser<MemoryUser>| user.identifier()),
        )
        .route(
            "/enter",
            get(async |visit: Visit| {
                visit
                    .login(Credentials::proven_name("user"))
                    .await
                    .map(drop)
            }),
        )
}

fn main() -> Result<(), BoxError> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    let store = MemorySessions::default();
    let ours = serve(routes().layer(layer(store.clone())?));
    let mut contenders = vec![
        contender("bare axum", &runtime, serve(routes()), "/news"),
        contender("assize, public route", &runtime, ours, "/news"),
        contender("assize, logged in", &runtime, ours, "/account"),
        contender(
            "an empty `from_fn` layer",
            &runtime,
            serve(routes().layer(axum::middleware::from_fn(pass))),
            "/news",
        ),
    ];
    #[cfg(feature = "peers")]
    contenders.push(contender(
        "axum-login 0.19, logged in",
        &runtime,
        serve(web::peer::router(store, HASH)),
        "/account",
    ));

    if let Some(name) = std::env::args().nth(1) {
        let only = contenders
            .iter_mut()
            .find(|contender| contender.name == name);
        let only = only.ok_or("no such contender")?;
        (0..5).for_each(|_| (only.run)());
        return Ok(());
    }

    let times = race(&mut contenders);
    print_rates(&contenders, &times);
    print_ratio_header();
    print_ratio(
        "public route / bare axum",
        times[0] / times[1],
        Target::AtLeast(0.93),
    );
    if let Some(peer) = times.get(4) {
        print_ratio(
            "logged in / axum-login",
            peer / times[2],
            Target::AtLeast(1.0),
        );
    }
    #[cfg(feature = "peers")]
    compare_on_servers(&runtime);
    Ok(())
}

#[cfg(feature = "peers")]
fn compare_on_servers(runtime: &Runtime) {
    use assize::backend::redis::RedisStore;
    use assize::backend::sql::SqlStore;

    if let Ok(url) = std::env::var("ASSIZE_POSTGRES") {
        compare(runtime, "PostgreSQL", async move || {
            let store = SqlStore::new(sqlx::PgPool::connect(&url).await.expect("PostgreSQL"));
            store.migrate().await.expect("the tables");
            store
        });
    }
    if let Ok(url) = std::env::var("ASSIZE_REDIS") {
        compare(runtime, "Redis", async move || {
            RedisStore::connect(&url).await.expect("Redis")
        });
    }
}

/// Both libraries keep their sessions in the same kind of store.
#[cfg(feature = "peers")]
fn compare<S: SessionStore + Clone>(
    runtime: &Runtime,
    name: &str,
    connect: impl AsyncFn() -> S + Clone + Send + 'static,
) {
    let again = connect.clone();
    let servers = [
        web::serve_from(async move || routes().layer(layer(connect().await).expect("a layer"))),
        web::serve_from(async move || web::peer::router(again().await, HASH)),
    ];
    let times = race(&mut servers.map(|server| contender("", runtime, server, "/account")));
    print_ratio(
        &format!("logged in / axum-login, on {name}"),
        times[1] / times[0],
        Target::AtLeast(1.0),
    );
}

async fn pass(
    request: axum::extract::Request,
    next: axum::middleware::Next,
) -> axum::response::Response {
    next.run(request).await
}
