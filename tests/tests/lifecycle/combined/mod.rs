//! Pairs of login features that the random model in `http/model/logins` does not cover.

mod connections;
mod double_clicks;
mod going_on;
mod in_flight;
mod list;
mod single_sign_on;
mod trust;

use std::collections::HashMap;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use assize::authentication::*;
use assize::http::*;
use assize::{BoxError, Security, User, async_trait};
use assize_tests::account_pages::{FilledForm, code_of, pages};
use assize_tests::client::{Answer, Call, Client};
use assize_tests::provider::Provider;
use assize_tests::site::{World, describe, rule};
use assize_tests::users::{CountingHasher, Member, PASSWORD};
use axum::routing::{any, get};
use serde_json::json;
use tower_sessions::Session;

use super::limits::Mail;
use super::{NEW_SECRET, after_a_restart, change_password, firewall};
use crate::two_factor::SECRET;

fn plain() -> Firewall {
    firewall(RememberMe::new())
}

fn stored() -> RememberMe {
    RememberMe::new().token_provider(MemoryRememberMe::default())
}

fn with_links() -> Firewall {
    plain()
        .login_link(LoginLink::new("/link"))
        .two_factor_exempt(["login_link"])
}

fn trusting() -> SecondFactors {
    SecondFactors::new().trust_browsers_for(Duration::from_secs(90_000))
}

fn for_admins() -> SecondFactors {
    SecondFactors::new().required_for(
        |user: &dyn User| user.roles().contains(&"ROLE_ADMIN".to_owned()),
        "/account/totp",
    )
}

struct Site {
    world: World,
    layer: SecurityLayer,
    app: axum::Router,
    slot: Arc<Mutex<Option<Visit>>>,
}

fn site_with(
    firewall: Firewall,
    more: impl FnOnce(SecurityLayerBuilder) -> SecurityLayerBuilder,
) -> Site {
    site_in(World::default(), firewall, more)
}

fn site_in(
    world: World,
    firewall: Firewall,
    more: impl FnOnce(SecurityLayerBuilder) -> SecurityLayerBuilder,
) -> Site {
    let layer = world
        .layer(firewall)
        .access_control(rule("^/very", "IS_AUTHENTICATED_VERY_RECENTLY"))
        .access_control(rule("^/strong", "IS_AUTHENTICATED_2FA"));
    let layer = more(layer).build().unwrap();
    let slot = Arc::<Mutex<Option<Visit>>>::default();
    let kept = slot.clone();
    let app = pages(&world)
        .route(
            "/socket",
            get(async move |visit: Visit| *kept.lock().unwrap() = Some(visit)),
        )
        .route(
            "/remember",
            get(async |visit: Visit| visit.remember_me().await),
        )
        .route(
            "/flush",
            get(async |session: Session| session.flush().await.unwrap()),
        )
        .route(
            "/cycle",
            get(async |session: Session| session.cycle_id().await.unwrap()),
        )
        .route(
            "/confirm",
            any(async |visit: Visit, code: String| visit.confirm_totp(NEW_SECRET, &code).await),
        )
        .route(
            "/refresh",
            any(async |visit: Visit, security: Security| {
                let name = security.token().any_user().unwrap().identifier();
                visit
                    .login(Credentials::proven_identifier(name))
                    .await
                    .map(drop)
            }),
        )
        .layer(layer.clone());
    Site {
        world,
        layer,
        app,
        slot,
    }
}

impl Site {
    fn client(&self) -> Client {
        Client::new(&self.app)
    }

    fn pass(&self, seconds: u64) {
        self.world.time.pass(seconds)
    }

    fn give_a_factor(&self) {
        self.world
            .members
            .change("user", |user| user.totp_secret = Some(SECRET.to_owned()))
    }

    fn code(&self) -> String {
        self.pass(30);
        code_of(SECRET, &self.world)
    }

    fn set_password(&self) {
        self.world.members.change("user", |user| {
            user.hash = Some(CountingHasher::stored("another"))
        })
    }

    async fn give(&self, client: &Client, more: &[(&str, &str)]) -> Answer {
        let code = self.code();
        client
            .submit(
                "/2fa_check",
                "two_factor",
                &[&[("_auth_code", &*code)], more].concat(),
            )
            .await
    }

    async fn enter(&self, name: &str, fields: &[(&str, &str)]) -> Client {
        let client = self.client();
        if client.log_in_with(name, fields).await.brief() == "302 /2fa" {
            self.give(&client, &[]).await;
        }
        assert_eq!(client.who().await, name, "set-up");
        client
    }

    async fn remembered(&self, name: &str) -> Client {
        self.enter(name, &[("_remember_me", "on")]).await
    }

    async fn listed(&self) -> usize {
        self.layer.sessions_of("main", "user").await.unwrap().len()
    }

    async fn open(&self, call: Call) -> Visit {
        assert_eq!(call.await.status, 200, "set-up");
        self.slot.lock().unwrap().take().unwrap()
    }

    async fn link(&self, name: &str) -> String {
        let member: Member = UserProvider::load(&self.world.members, name)
            .await
            .unwrap()
            .unwrap();
        self.layer.login_link("main", &member).unwrap()
    }

    async fn by_link(&self, name: &str) -> Client {
        let client = self.client();
        client.follow_link(&self.link(name).await).await;
        assert_eq!(client.who().await, name, "set-up");
        client
    }

    async fn turn_on(&self, client: &Client) -> FilledForm {
        client
            .fill(
                "/account/totp",
                "account",
                &[
                    ("secret", NEW_SECRET),
                    ("code", &code_of(NEW_SECRET, &self.world)),
                ],
            )
            .await
    }
}

async fn password_form(client: &Client, more: &[(&str, &str)]) -> FilledForm {
    client
        .fill(
            "/login_check",
            "authenticate",
            &[&[("_username", "user"), ("_password", PASSWORD)], more].concat(),
        )
        .await
}

async fn double_click(client: &Client, form: &FilledForm) -> [String; 2] {
    [
        client.copy().send(form).await.brief(),
        client.send(form).await.brief(),
    ]
}

async fn own_id(client: &Client) -> String {
    let text = client.get("/sessions").await.text;
    text.lines()
        .find_map(|line| line.strip_prefix('*'))
        .unwrap()
        .to_owned()
}

async fn who(socket: &Visit) -> Option<String> {
    socket.recheck().await.unwrap().as_ref().map(describe)
}

/// An application's own remember-me handler, which keeps cookies in a table.
#[derive(Clone, Default)]
struct Own {
    rows: Arc<Mutex<HashMap<String, String>>>,
    rotates: bool,
}

#[async_trait]
impl RememberMeHandler for Own {
    async fn remember(&self, user: &dyn User) -> Result<String, BoxError> {
        let value = fastrand::u64(..).to_string();
        self.rows
            .lock()
            .unwrap()
            .insert(value.clone(), user.identifier());
        Ok(value)
    }

    async fn recognize(
        &self,
        cookie: &str,
        users: &AnyProvider,
    ) -> Result<Option<Recognized>, BoxError> {
        let Some(name) = self.rows.lock().unwrap().get(cookie).cloned() else {
            return Ok(None);
        };
        let Some(user) = users.refresh(&name).await? else {
            return Ok(None);
        };
        if !self.rotates {
            return Ok(Some(Recognized::new(user)));
        }
        self.forget(cookie).await?;
        let new = self.remember(&*user).await?;
        Ok(Some(Recognized::new(user).renewed_cookie(new)))
    }

    async fn forget(&self, cookie: &str) -> Result<(), BoxError> {
        self.rows.lock().unwrap().remove(cookie);
        Ok(())
    }
}

fn own(rotates: bool) -> RememberMe {
    RememberMe::new().handler(Own {
        rotates,
        ..Own::default()
    })
}
