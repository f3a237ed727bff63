//! The forms with which users change their accounts, as an application would write them.

use std::collections::HashMap;
use std::sync::Arc;

use assize::authentication::{Credentials, LoginFailure};
use assize::http::{SecurityLayerBuilder, Visit};
use assize::{Security, User};
use axum::extract::{Form, Request, State};
use axum::middleware::{Next, from_fn};
use axum::routing::post;
use axum::{Extension, Router};
use tokio::sync::Notify;
use tokio::task::JoinHandle;

use crate::client::{Answer, Call, Client};
use crate::site::{Time, World, routes};
use crate::users::{CountingHasher, Member};

/// Holds a request between the layer and its handler.
#[derive(Default)]
pub struct Gate {
    reached: Notify,
    opened: Notify,
}

pub struct Held(Arc<Gate>, JoinHandle<Answer>);

impl Call {
    /// Sends the request, and pauses it before its handler. `Err` is the response if the layer
    /// answered first.
    pub async fn hold(self) -> Result<Held, Answer> {
        let gate = Arc::<Gate>::default();
        let mut task = tokio::spawn(self.extension(Arc::clone(&gate)).into_future());
        tokio::select! {
            () = gate.reached.notified() => Ok(Held(Arc::clone(&gate), task)),
            answer = &mut task => Err(answer.unwrap()),
        }
    }
}

impl Held {
    pub async fn finish(self) -> Answer {
        self.0.opened.notify_one();
        self.1.await.unwrap()
    }
}

type Fields = Form<HashMap<String, String>>;

async fn member(
    visit: &Visit,
    security: &Security,
    fields: &Fields,
) -> Result<Member, LoginFailure> {
    visit
        .check_csrf_token("account", &fields["_csrf_token"])
        .await?;
    security
        .user::<Member>()
        .cloned()
        .ok_or(LoginFailure::BadCredentials)
}

async fn change_password(
    State(world): State<World>,
    visit: Visit,
    security: Security,
    fields: Fields,
) -> Result<&'static str, LoginFailure> {
    let name = member(&visit, &security, &fields).await?.identifier();
    let mut is_right = false;
    world.members.change(&name, |member| {
        is_right = member.hash == Some(CountingHasher::stored(&fields["old"]));
        if is_right {
            member.hash = Some(CountingHasher::stored(&fields["new"]));
        }
    });
    is_right.then_some(()).ok_or(LoginFailure::BadCredentials)?;
    visit.login(Credentials::proven_identifier(name)).await?;
    Ok("changed")
}

/// Turns TOTP on. Like a page of recovery codes, the response differs each time.
async fn turn_on(
    State(world): State<World>,
    visit: Visit,
    security: Security,
    fields: Fields,
) -> Result<String, LoginFailure> {
    let name = member(&visit, &security, &fields).await?.identifier();
    visit
        .confirm_totp(&fields["secret"], &fields["code"])
        .await?;
    world.members.change(&name, |member| {
        member.totp_secret = Some(fields["secret"].clone())
    });
    Ok(format!("recovery code {}", fastrand::u64(..)))
}

async fn end_others(visit: Visit, security: Security, fields: Fields) -> Result<(), LoginFailure> {
    member(&visit, &security, &fields).await?;
    visit.end_other_sessions().await
}

/// Lets [`Call::hold`] stop a request before these routes.
pub fn gated(routes: Router) -> Router {
    let gate = async |gate: Option<Extension<Arc<Gate>>>, request: Request, next: Next| {
        if let Some(gate) = gate {
            gate.reached.notify_one();
            gate.opened.notified().await;
        }
        next.run(request).await
    };
    routes.layer(from_fn(gate))
}

/// The site's routes, and these forms.
pub fn pages(world: &World) -> Router {
    let forms = Router::new()
        .route("/account/password", post(change_password))
        .route("/account/totp", post(turn_on))
        .route("/account/end-others", post(end_others))
        .route(
            "/form",
            axum::routing::get(async |visit: Visit| {
                visit.was_form_dropped().map(|was| was.to_string())
            }),
        )
        .route(
            "/comment",
            post(async |visit: Visit, fields: Fields| {
                visit
                    .check_csrf_token("account", &fields["_csrf_token"])
                    .await
            }),
        )
        .route("/very/form", post(async || "saved"))
        .route(
            "/factors",
            axum::routing::get(async |visit: Visit| {
                visit.pending_factors().await.map(|names| names.join(" "))
            }),
        )
        .route(
            "/account/distrust",
            post(async |visit: Visit| visit.forget_trusted_browsers().await),
        )
        .with_state(world.clone());
    gated(routes().merge(forms))
}

pub fn serve(world: &World, layer: SecurityLayerBuilder) -> Router {
    pages(world).layer(layer.build().unwrap())
}

/// The current TOTP code for `secret`, by the test's clock.
pub fn code_of(secret: &str, world: &World) -> String {
    code_at(secret, &world.time)
}

pub fn code_at(secret: &str, time: &Time) -> String {
    let key = totp_rs::Secret::try_from_base32(secret).unwrap();
    let totp = totp_rs::Builder::new()
        .with_secret(key)
        .build_noncompliant();
    totp.generate(time.now() as u64).to_string()
}

/// A form that is filled in, and can be sent any number of times.
pub struct FilledForm(String, Vec<(String, String)>);

impl Client {
    pub async fn fill(&self, url: &str, id: &str, fields: &[(&str, &str)]) -> FilledForm {
        let token = self.get(&format!("/csrf/{id}")).await.text;
        let fields = fields.iter().copied().chain([("_csrf_token", &*token)]);
        FilledForm(
            url.to_owned(),
            fields
                .map(|(name, value)| (name.into(), value.into()))
                .collect(),
        )
    }

    pub fn send(&self, FilledForm(url, fields): &FilledForm) -> Call {
        self.post(
            url,
            &Vec::from_iter(fields.iter().map(|(name, value)| (&**name, &**value))),
        )
    }
}
