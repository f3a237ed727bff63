//! A stateless JSON API on axum: a password buys a JWT, and the JWT opens the rest.

use std::net::SocketAddr;

use assize::BoxError;
use assize::authentication::{LoginFailure, LoginThrottling, MemoryProvider, MemoryUser};
use assize::http::{
    AccessRule, AccessToken, Firewall, JsonLogin, JwtAlgorithm, JwtHandler, JwtKeys, SecurityLayer,
};
use assize::password::Hashers;
use assize::prelude::*;
use axum::extract::Path;
use axum::http::StatusCode;
use axum::routing::get;
use axum::{Json, Router};
use jsonwebtoken::{EncodingKey, Header};
use serde::Serialize;
use serde_json::{Value, json};
use tokio::net::TcpListener;

const ISSUER: &str = "json-api";
const AUDIENCE: &str = "notes";
const LIFETIME_IN_SECONDS: u64 = 15 * 60;

#[derive(Subject, Serialize)]
struct Note {
    owner: &'static str,
    text: &'static str,
}

static NOTES: [Note; 2] = [
    Note {
        owner: "author",
        text: "Finish the draft.",
    },
    Note {
        owner: "reader",
        text: "Ask for the draft.",
    },
];

#[voter(attrs = ["VIEW"], subject = Note)]
struct NoteVoter;

impl NoteVoter {
    fn can_view(&self, user: &MemoryUser, note: &Note) -> bool {
        user.identifier() == note.owner
    }
}

async fn list(security: Security) -> Json<Vec<&'static Note>> {
    Json(
        security
            .filter(NoteVoter::VIEW, &NOTES)
            .into_iter()
            .collect(),
    )
}

async fn show(
    security: Security,
    Path(index): Path<usize>,
) -> axum::response::Result<Json<&'static Note>> {
    let note = NOTES.get(index).ok_or(StatusCode::NOT_FOUND)?;
    security.deny_unless_granted(NoteVoter::VIEW, note)?;
    Ok(Json(note))
}

fn issue_token(key: &EncodingKey, security: &Security) -> Result<Json<Value>, LoginFailure> {
    let user = security
        .user::<MemoryUser>()
        .ok_or(LoginFailure::BadCredentials)?;
    let expires = jsonwebtoken::get_current_timestamp() + LIFETIME_IN_SECONDS;
    let claims =
        json!({ "sub": user.identifier(), "iss": ISSUER, "aud": AUDIENCE, "exp": expires });
    let token =
        jsonwebtoken::encode(&Header::default(), &claims, key).map_err(LoginFailure::failed)?;
    Ok(Json(json!({ "token": token })))
}

async fn layer() -> Result<SecurityLayer, BoxError> {
    // A restart ends every token. Several servers would share a secret from their configuration.
    let mut secret = [0; 32];
    getrandom::fill(&mut secret)?;
    let key = EncodingKey::from_secret(&secret)?;
    let login = JsonLogin::new()
        .check_path("/login")
        .success_handler(move |_, security| std::future::ready(issue_token(&key, &security)));
    let tokens = JwtHandler::new(
        JwtKeys::secret(JwtAlgorithm::HS256, secret)?,
        ISSUER,
        AUDIENCE,
    );

    let hash = Hashers::builder()
        .build()?
        .hash::<MemoryUser>("demo-password")
        .await?;
    let users = ["author", "reader"].map(|name| MemoryUser::new(name).with_password_hash(&hash));
    let api = Firewall::new("api")
        .stateless(true)
        .json_login(login)
        .access_token(AccessToken::new(tokens))
        .login_throttling(LoginThrottling::new());
    Ok(SecurityLayer::builder(Authorizer::builder().build()?)
        .provider(MemoryProvider::new(users)?)
        .firewall(api)
        .access_control(
            AccessRule::new()
                .path("^/notes")
                .roles(["IS_AUTHENTICATED"]),
        )
        .build()?)
}

async fn serve(listener: TcpListener) -> Result<(), BoxError> {
    let app = Router::new()
        .route("/notes", get(list))
        .route("/notes/{index}", get(show))
        .layer(layer().await?);
    Ok(axum::serve(
        listener,
        app.into_make_service_with_connect_info::<SocketAddr>(),
    )
    .await?)
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let listener = TcpListener::bind("127.0.0.1:3003").await?;
    println!(
        r#"curl --json '{{"username": "author", "password": "demo-password"}}' http://127.0.0.1:3003/login"#
    );
    println!("curl -H 'Authorization: Bearer TOKEN' http://127.0.0.1:3003/notes");
    serve(listener).await
}

#[cfg(test)]
mod tests {
    use assize_tests::client::Client;

    use super::*;

    #[tokio::test]
    async fn a_token_opens_its_users_notes_and_no_others() {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let client = Client::of(listener.local_addr().unwrap());
        tokio::spawn(serve(listener));

        let log_in = |password| {
            client.post_json(
                "/login",
                json!({ "username": "author", "password": password }),
            )
        };
        assert_eq!(log_in("wrong").await.status, 401);
        let login = log_in("demo-password").await;
        assert_eq!(login.header("set-cookie"), "");
        let login: Value = serde_json::from_str(&login.text).unwrap();
        let token = login["token"].as_str().unwrap();

        assert_eq!(
            client.get("/notes").bearer(token).await.text,
            r#"[{"owner":"author","text":"Finish the draft."}]"#
        );
        assert_eq!(client.get("/notes/0").bearer(token).await.status, 200);
        assert_eq!(client.get("/notes/1").bearer(token).await.status, 403);
        assert_eq!(client.get("/notes").bearer(&token[1..]).await.status, 401);
        assert_eq!(
            client.get("/notes").await.header("www-authenticate"),
            r#"Bearer realm="api""#
        );
    }
}
