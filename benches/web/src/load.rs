//! The layer and the load that the benchmarks of throughput share.

use std::net::SocketAddr;

use assize::authentication::{MemoryProvider, MemoryUser};
use assize::http::{AccessRule, Firewall, FormLogin, SecurityLayer, Sessions};
use assize::{Authorizer, BoxError};
use harness::Contender;
use tokio::runtime::Runtime;
use tokio::task::JoinSet;
use tower_sessions::SessionStore;

use crate::Connection;

const CONNECTIONS: usize = 32;
const EACH: usize = 25;
pub const HASH: &str = "$2y$13$of.the.usual.length.but.never.checked.in.this.program";

/// A layer with 100 access rules, of which only the last two match the benchmark's paths.
pub fn layer(store: impl SessionStore) -> Result<SecurityLayer, BoxError> {
    let builder = SecurityLayer::builder(Authorizer::builder().build()?)
        .provider(MemoryProvider::new([
            MemoryUser::new("user").with_password_hash(HASH)
        ])?)
        .sessions(Sessions::new().store(store))
        .firewall(Firewall::new("main").form_login(FormLogin::new()));
    let closed = (0..98).map(|number| {
        AccessRule::new()
            .path(format!("^/area{number}/[0-9]+/(edit|delete)$"))
            .roles(["ROLE_ADMIN"])
    });
    let used = [
        AccessRule::new()
            .path("^/account")
            .roles(["IS_AUTHENTICATED"]),
        AccessRule::new().path("^/").roles(["PUBLIC_ACCESS"]),
    ];
    Ok(closed
        .chain(used)
        .fold(builder, |builder, rule| builder.access_control(rule))
        .build()?)
}

pub fn contender<'a>(
    name: &'static str,
    runtime: &'a Runtime,
    server: SocketAddr,
    path: &'static str,
) -> Contender<'a> {
    let open = async || {
        let mut connection = Connection::open(server).await;
        if path == "/account" {
            connection.get("/enter").await;
        }
        connection
    };
    let mut connections = Vec::from_iter((0..CONNECTIONS).map(|_| runtime.block_on(open())));
    Contender::new(name, move || {
        let burst = connections.drain(..).map(|mut connection| async move {
            for _ in 0..EACH {
                assert_eq!(connection.get(path).await, (200, "user".to_owned()));
            }
            connection
        });
        connections = runtime.block_on(async { JoinSet::from_iter(burst).join_all().await });
    })
}

pub fn print_rates(contenders: &[Contender<'_>], times: &[f64]) {
    println!("| server | requests a second |\n| --- | --- |");
    for (contender, time) in contenders.iter().zip(times) {
        println!(
            "| {} | {:.0} |",
            contender.name,
            (CONNECTIONS * EACH) as f64 * 1e9 / time
        );
    }
}
