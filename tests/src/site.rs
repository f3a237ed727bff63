//! A small application to put behind a layer, and a clock that tests move.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::{Duration, UNIX_EPOCH};

use assize::authentication::{Clock, Credentials, LoginFailure, Secrets};
use assize::http::{
    AccessRule, Firewall, FormLogin, Logout, SecurityLayer, SecurityLayerBuilder, UserSession,
    Visit,
};
use assize::{Authorizer, Security, User};
use axum::Router;
use axum::extract::Path;
use axum::routing::{any, get};
use tower_sessions::Session;

use crate::client::{Answer, Client};
use crate::users::{CountingHasher, MemberChecker, Members, PASSWORD};

pub const SECRET: &str = "a secret for tests, of enough length";

#[derive(Clone)]
pub struct Time(Arc<AtomicU64>);

impl Default for Time {
    fn default() -> Self {
        Self(Arc::new(AtomicU64::new(1_800_000_000)))
    }
}

impl Time {
    /// Starts at the present, for tokens that a real server makes.
    pub fn real() -> Self {
        Self(Arc::new(AtomicU64::new(
            UNIX_EPOCH.elapsed().unwrap().as_secs(),
        )))
    }

    pub fn clock(&self) -> Clock {
        let seconds = Arc::clone(&self.0);
        Clock::from_fn(move || UNIX_EPOCH + Duration::from_secs(seconds.load(SeqCst)))
    }

    pub fn now(&self) -> i64 {
        self.0.load(SeqCst) as i64
    }

    pub fn pass(&self, seconds: u64) {
        self.0.fetch_add(seconds, SeqCst);
    }
}

/// What a test can reach behind the layer's back.
#[derive(Clone)]
pub struct World {
    pub members: Members,
    pub hasher: CountingHasher,
    pub time: Time,
}

impl Default for World {
    fn default() -> Self {
        Self {
            members: Members::standard(),
            hasher: CountingHasher::default(),
            time: Time::default(),
        }
    }
}

impl World {
    /// No firewall and no rule.
    pub fn bare(&self, authorizer: Authorizer) -> SecurityLayerBuilder {
        SecurityLayer::builder(authorizer)
            .provider(self.members.clone())
            .hashers(self.hasher.hashers())
            .secrets(Secrets::new(SECRET).unwrap())
            .clock(self.time.clock())
    }

    /// With rules for `/admin`, `/account` and `/full`.
    pub fn layer(&self, firewall: Firewall) -> SecurityLayerBuilder {
        self.bare(Authorizer::manual().build().unwrap())
            .firewall(firewall)
            .access_control(rule("^/admin", "ROLE_ADMIN"))
            .access_control(rule("^/account", "ROLE_USER"))
            .access_control(rule("^/full", "IS_AUTHENTICATED_FULLY"))
    }

    pub fn client(&self, firewall: Firewall) -> Client {
        Client::new(&serve(self.layer(firewall)))
    }
}

pub fn rule(path: &str, attribute: &str) -> AccessRule {
    AccessRule::new().path(path).roles([attribute])
}

pub fn main_firewall() -> Firewall {
    Firewall::new("main")
        .user_checker(MemberChecker)
        .form_login(FormLogin::new())
        .logout(Logout::new())
}

pub fn serve(layer: SecurityLayerBuilder) -> Router {
    routes().layer(layer.build().unwrap())
}

/// `guest`, `user`, `user (remembered)` or `user (really admin)`.
pub fn describe(security: &Security) -> String {
    let token = security.token();
    let name = token
        .any_user()
        .map_or("guest".to_owned(), User::identifier);
    match token.impersonator() {
        Some(real) => format!("{name} (really {})", real.identifier()),
        None if security.is_granted("IS_REMEMBERED", &()) => format!("{name} (remembered)"),
        None => name,
    }
}

/// Any other path says who is asking.
pub fn routes() -> Router {
    let login_page = async |visit: Visit| {
        let last = visit.last_login().await?;
        Ok::<_, LoginFailure>(format!(
            "{}|{}",
            last.username.unwrap_or_default(),
            last.error.unwrap_or_default()
        ))
    };
    let log_in = async |visit: Visit, Path(name): Path<String>| {
        visit
            .login(Credentials::proven_name(name))
            .await
            .map(|security| describe(&security))
    };
    // One id on each line, with a star before the current one.
    let sessions = async |visit: Visit| {
        let line = |session: UserSession| {
            format!(
                "{}{}\n",
                if session.is_current { "*" } else { "" },
                session.id
            )
        };
        visit
            .sessions()
            .await
            .map(|all| String::from_iter(all.into_iter().map(line)))
    };
    let end = async |visit: Visit, Path(id): Path<String>| visit.end_session(&id).await;
    Router::new()
        .route("/sessions", get(sessions))
        .route("/sessions/end/{id}", get(end))
        .route(
            "/sessions/end-others",
            get(async |visit: Visit| visit.end_other_sessions().await),
        )
        .route("/login", get(login_page))
        .route(
            "/csrf/{id}",
            get(async |visit: Visit, Path(id): Path<String>| visit.csrf_token(&id).await),
        )
        .route("/become/{name}", any(log_in))
        .route(
            "/note",
            get(async |session: Session| {
                session
                    .get::<String>("note")
                    .await
                    .unwrap()
                    .unwrap_or_default()
            }),
        )
        .route(
            "/note/{text}",
            any(async |session: Session, Path(text): Path<String>| {
                session.insert("note", text).await.unwrap()
            }),
        )
        .fallback(async |security: Security| describe(&security))
}

impl Client {
    pub async fn who(&self) -> String {
        let answer = self.get("/who").await;
        if answer.status == 200 {
            answer.text
        } else {
            answer.brief()
        }
    }

    /// Posts a form with a fresh CSRF token for `id`.
    pub async fn submit(&self, url: &str, id: &str, fields: &[(&str, &str)]) -> Answer {
        let token = self.get(&format!("/csrf/{id}")).await.text;
        self.post(url, &[&[("_csrf_token", &*token)], fields].concat())
            .await
    }

    /// Opens `page`, and posts its first form to `action`.
    pub async fn fill_in(&self, page: &str, action: &str, fields: &[(&str, &str)]) -> Answer {
        let page = self.get(page).await;
        let token = [("_csrf_token", page.csrf_token(0))];
        self.post(action, &[&token, fields].concat()).await
    }

    /// `fields` may override the password.
    pub async fn log_in_with(&self, name: &str, fields: &[(&str, &str)]) -> Answer {
        self.submit(
            "/login_check",
            "authenticate",
            &[&[("_username", name), ("_password", PASSWORD)], fields].concat(),
        )
        .await
    }

    pub async fn log_in(&self, name: &str) -> Answer {
        self.log_in_with(name, &[]).await
    }

    /// Opens a login link, and presses its button.
    pub async fn follow_link(&self, link: &str) -> Answer {
        let page = self.get(link).await.text;
        let token = page
            .split("value=\"")
            .nth(1)
            .unwrap()
            .split('"')
            .next()
            .unwrap();
        self.post(link, &[("_csrf_token", token)]).await
    }

    pub async fn log_out(&self) -> Answer {
        self.submit("/logout", "logout", &[]).await
    }
}
