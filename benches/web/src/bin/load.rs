//! 100,000 mixed requests from 200 users, each answer checked; then a flood of wrong passwords.
//! An argument gives another number of requests. Reads its memory from `/proc`, so it needs Linux.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use assize::BoxError;
use assize::authentication::{MemoryProvider, MemoryRememberMe, MemoryUser};
use assize::http::{AccessRule, Firewall, JsonLogin, Logout, RememberMe, SecurityLayer};
use assize::prelude::*;
use axum::Router;
use axum::extract::Path;
use axum::routing::get;
use harness::{Target, median, print_ratio, print_ratio_header};
use tokio::task::JoinSet;
use web::Connection;

const USERS: usize = 200;
const ROUNDS: usize = 10;

#[derive(Subject)]
struct Note(String);

#[voter(attrs = ["READ"], subject = Note)]
struct NoteVoter;

impl NoteVoter {
    async fn can_read(&self, user: &MemoryUser, note: &Note) -> bool {
        tokio::task::yield_now().await;
        user.identifier() == note.0
    }
}

/// Goes through the ambient scope on both sides of an await, where users could get mixed up.
#[is_granted("READ", subject = note)]
async fn read(note: Note) -> Result<String, AccessDenied> {
    tokio::task::yield_now().await;
    Ok(Security::current()
        .and_then(|security| Some(security.token().any_user()?.identifier()))
        .unwrap_or_default())
}

async fn start() -> Result<SocketAddr, BoxError> {
    let users = (0..USERS)
        .map(|n| MemoryUser::new(n.to_string()).with_roles((n % 10 == 0).then_some("ROLE_ADMIN")));
    let firewall = Firewall::new("main")
        .json_login(JsonLogin::new())
        .logout(Logout::new().enable_csrf(false))
        .remember_me(
            RememberMe::new()
                .token_provider(MemoryRememberMe::default())
                .always_remember_me(true),
        );
    let layer = SecurityLayer::builder(Authorizer::builder().build()?)
        .provider(MemoryProvider::new(users)?)
        .firewall(firewall)
        .access_control(AccessRule::new().path("^/admin").roles(["ROLE_ADMIN"]))
        .build()?;
    let router = Router::new()
        .route("/admin", get(async || "admin"))
        .route(
            "/notes/{owner}",
            get(async |Path(owner)| read(Note(owner)).await),
        )
        .route("/enter/{name}", get(enter))
        .layer(layer);
    let (send, address) = tokio::sync::oneshot::channel();
    tokio::spawn(web::listen(router, |address| {
        send.send(address).expect("a receiver")
    }));
    Ok(address.await?)
}

/// A login without the hash, which would otherwise be all that this measures.
async fn enter(
    visit: assize::http::Visit,
    Path(name): Path<String>,
) -> Result<(), assize::authentication::LoginFailure> {
    visit
        .login(assize::authentication::Credentials::proven_name(name))
        .await?;
    visit.remember_me().await
}

/// Makes `count` requests, and says how many were answered wrongly.
async fn browse(connection: &mut Connection, user: usize, seed: usize, count: usize) -> usize {
    let mut random = fastrand::Rng::with_seed(seed as u64);
    let (own, mut is_in, mut wrong) = (user.to_string(), false, 0);
    for left in (0..count).rev() {
        let refusal = if is_in { 403 } else { 401 };
        let is_right = match random.usize(..100) {
            choice if is_in && (left == 0 || choice < 3) => {
                is_in = false;
                connection.post_json("/logout", "{}".to_owned()).await.0 == 204
            }
            0..60 if !is_in && left > 0 => {
                is_in = true;
                connection.get(&format!("/enter/{user}")).await.0 == 200
            }
            0..70 => match connection.get(&format!("/notes/{user}")).await {
                (200, name) => is_in && name == own,
                (status, _) => !is_in && status == 401,
            },
            70..85 => {
                connection
                    .get(&format!("/notes/{}", (user + 1) % USERS))
                    .await
                    .0
                    == refusal
            }
            _ => {
                connection.get("/admin").await.0
                    == if is_in && user.is_multiple_of(10) {
                        200
                    } else {
                        refusal
                    }
            }
        };
        wrong += usize::from(!is_right);
    }
    wrong
}

fn resident_kib() -> Result<f64, BoxError> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmRSS:"))
        .ok_or("no VmRSS")?;
    Ok(line.trim_end_matches("kB").trim().parse()?)
}

/// The median and the worst milliseconds of a logged-in page, over three seconds.
async fn latency(connection: &mut Connection) -> (f64, f64) {
    let (began, mut times) = (Instant::now(), Vec::new());
    while began.elapsed().as_secs() < 3 {
        let asked = Instant::now();
        assert_eq!(connection.get("/notes/0").await, (200, "0".to_owned()));
        times.push(asked.elapsed().as_secs_f64() * 1e3);
    }
    let worst = times.iter().copied().fold(0.0, f64::max);
    (median(times), worst)
}

async fn flood(server: SocketAddr) {
    let mut reader = Connection::open(server).await;
    reader.get("/enter/0").await;
    let calm = latency(&mut reader).await;
    let is_over = Arc::new(AtomicBool::new(false));
    let guessers = JoinSet::from_iter((0..USERS).map(|user| {
        let is_over = Arc::clone(&is_over);
        async move {
            let (mut connection, mut statuses) = (Connection::open(server).await, Vec::new());
            while !is_over.load(Relaxed) {
                statuses.push(
                    connection
                        .post_json(
                            "/login_check",
                            format!(r#"{{"username": "x{user}", "password": "guess"}}"#),
                        )
                        .await
                        .0,
                );
            }
            statuses
        }
    }));
    let flooded = latency(&mut reader).await;
    is_over.store(true, Relaxed);
    let mut statuses = BTreeMap::<u16, usize>::new();
    for status in guessers.join_all().await.into_iter().flatten() {
        *statuses.entry(status).or_default() += 1;
    }
    println!(
        "\nguesses by status: {statuses:?}\na logged-in page, median and worst ms: {calm:.2?} calm, {flooded:.2?} in the flood"
    );
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let requests: usize = std::env::args()
        .nth(1)
        .map_or(Ok(100_000), |text| text.parse())?;
    let each = requests / ROUNDS / USERS;
    let server = start().await?;
    let (mut wrong, mut memory) = (0, Vec::new());
    let mut connections = JoinSet::from_iter((0..USERS).map(|_| Connection::open(server)))
        .join_all()
        .await;
    for round in 0..ROUNDS {
        let users = connections
            .drain(..)
            .enumerate()
            .map(|(user, mut connection)| async move {
                (
                    browse(&mut connection, user, round * USERS + user, each).await,
                    connection,
                )
            });
        for (mistakes, connection) in JoinSet::from_iter(users).join_all().await {
            wrong += mistakes;
            connections.push(connection);
        }
        memory.push(resident_kib()?);
    }
    println!(
        "{} requests, {wrong} answered wrongly\nresident KiB after each tenth: {memory:?}",
        each * ROUNDS * USERS
    );
    print_ratio_header();
    print_ratio(
        "memory at the end / halfway",
        memory[ROUNDS - 1] / memory[ROUNDS / 2 - 1],
        Target::AtMost(1.05),
    );
    flood(server).await;
    if wrong == 0 {
        Ok(())
    } else {
        Err("some answers were wrong".into())
    }
}
