//! The application that the browser uses. Its handlers stop on their way.

use assize::authentication::LoginFailure;
use assize::http::{
    Firewall, FormLogin, Logout, RememberMe, SecondFactor, SecondFactors, Sessions, TwoFactor,
    Visit,
};
use assize::{Security, User};
use assize_tests::site::{World, describe};
use axum::Router;
use axum::extract::Path;
use axum::routing::{get, post};
use tower_sessions::Session;

use super::network::{SlowUsers, stop};

pub(super) const KEYS: [&str; 3] = ["a", "b", "c"];
pub(super) const DONE: &str = "done";

async fn page(visit: Visit, security: Security) -> Result<String, LoginFailure> {
    let (login, logout) = (
        visit.csrf_token("authenticate").await?,
        visit.csrf_token("logout").await?,
    );
    stop().await;
    Ok(format!("{}|{login}|{logout}", describe(&security)))
}

async fn write(session: Session, Path((key, value)): Path<(String, String)>) {
    stop().await;
    session.insert(&key, value).await.unwrap();
    stop().await;
}

async fn peek(session: Session, security: Security) -> String {
    let mut parts = vec![describe(&security)];
    for key in KEYS {
        parts.push(session.get(key).await.unwrap().unwrap_or_default());
    }
    parts.join("|")
}

async fn done() -> &'static str {
    stop().await;
    DONE
}

/// Accepts any code that starts with `good`, from a user who has a secret.
struct Factor;

#[assize::async_trait]
impl SecondFactor for Factor {
    fn is_set_up(&self, user: &dyn User) -> bool {
        user.totp_secret().is_some()
    }

    async fn verify(&self, _: &dyn User, code: &str) -> Result<bool, assize::BoxError> {
        stop().await;
        Ok(code.starts_with("good"))
    }
}

pub(super) fn app(world: &World, sessions: Sessions, remember_me: RememberMe) -> Router {
    let firewall = Firewall::new("main")
        .provider(SlowUsers(world.members.clone()))
        .form_login(FormLogin::new().success_handler(|_, _| done()))
        .logout(Logout::new().success_handler(|_| done()))
        .two_factor(TwoFactor::new().csrf_token_id("authenticate"))
        .remember_me(remember_me);
    let factors = SecondFactors::new().factor(Factor).max_attempts(u32::MAX);
    Router::new()
        .route("/page", get(page))
        .route("/write/{key}/{value}", post(write))
        .route("/peek", get(peek))
        .layer(
            world
                .layer(firewall)
                .sessions(sessions)
                .second_factors(factors)
                .build()
                .unwrap(),
        )
}
