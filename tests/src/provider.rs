//! An OpenID Connect provider that misbehaves as a test tells it to.

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use assize::http::{OidcClient, OidcProvider};
use axum::body::Body;
use axum::extract::State;
use axum::http::{StatusCode, Uri};
use axum::response::{IntoResponse, Redirect, Response};
use axum::{Json, Router};
use jsonwebtoken::jwk::Jwk;
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use serde_json::{Value, json};

use crate::client::{Answer, Client};
use crate::site::Time;

#[derive(Clone, Copy, Debug)]
pub enum Fault {
    Down,
    Oversized,
    Endless,
    Redirect,
}

#[derive(Default)]
pub struct Script {
    /// The next answers of `/token` and of `/userinfo`.
    pub id_token: String,
    pub user_info: Value,
    /// Changes to the discovery document.
    pub discovery: Value,
    /// Changes to the one key.
    pub key: Value,
    pub fault: Option<(&'static str, Fault)>,
    /// The answer at this path waits for a permit.
    pub gate: Option<(&'static str, Arc<tokio::sync::Semaphore>)>,
    pub asked: Vec<String>,
}

#[derive(Clone)]
pub struct Provider {
    pub url: String,
    time: Time,
    script: Arc<Mutex<Script>>,
}

pub fn public_key() -> Value {
    json!(Jwk::from_encoding_key(&key(), Algorithm::RS256).unwrap())
}

fn key() -> EncodingKey {
    EncodingKey::from_rsa_pem(include_bytes!("../fixtures/keys/rsa.pem")).unwrap()
}

pub fn sign(algorithm: Algorithm, kid: &str, claims: &Value) -> String {
    let mut header = Header::new(algorithm);
    header.kid = Some(kid.to_owned());
    let key = match algorithm {
        // Algorithm confusion: use the RSA public key as the HMAC secret.
        Algorithm::HS256 => {
            EncodingKey::from_secret(include_bytes!("../fixtures/keys/rsa.pub.pem")).unwrap()
        }
        _ => key(),
    };
    jsonwebtoken::encode(&header, claims, &key).unwrap()
}

/// Merges the fields of `changes` into `value`. A null removes its field.
pub fn changed(mut value: Value, changes: &Value) -> Value {
    let fields = value.as_object_mut().unwrap();
    fields.extend(changes.as_object().cloned().unwrap_or_default());
    fields.retain(|_, value| !value.is_null());
    value
}

pub fn parameter(url: &str, name: &str) -> String {
    let url = url::Url::parse(url).unwrap();
    let found = url.query_pairs().find(|(key, _)| key == name);
    found.unwrap().1.into_owned()
}

impl Provider {
    pub async fn start(time: &Time) -> Self {
        Self::start_at("127.0.0.1:0", time).await
    }

    pub async fn start_at(address: &str, time: &Time) -> Self {
        let listener = tokio::net::TcpListener::bind(address).await.unwrap();
        let provider = Self {
            url: format!("http://{}", listener.local_addr().unwrap()),
            time: time.clone(),
            script: Arc::default(),
        };
        provider.script().user_info = json!({ "sub": "user" });
        let router = Router::new().fallback(answer).with_state(provider.clone());
        tokio::spawn(async { axum::serve(listener, router).await });
        provider
    }

    pub fn script(&self) -> MutexGuard<'_, Script> {
        self.script.lock().unwrap()
    }

    pub fn times_asked(&self, path: &str) -> usize {
        self.script()
            .asked
            .iter()
            .filter(|asked| *asked == path)
            .count()
    }

    pub async fn until_asked(&self, path: &str) {
        while self.times_asked(path) == 0 {
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    }

    pub fn as_configured(&self) -> OidcProvider {
        let client = OidcClient::new().timeout(Duration::from_secs(2));
        OidcProvider::new(&self.url)
            .unwrap()
            .client(client.clock(self.time.clock()))
    }

    /// Good claims for `user` and the client `site`, with `changes`.
    pub fn claims(&self, changes: Value) -> Value {
        let now = self.time.now();
        let good =
            json!({ "iss": self.url, "aud": "site", "sub": "user", "iat": now, "exp": now + 300 });
        changed(good, &changes)
    }

    pub fn token(&self, changes: Value) -> String {
        sign(Algorithm::RS256, "key", &self.claims(changes))
    }

    /// Prepares an ID token for the authorization request at `location`. Returns the callback URL.
    pub fn approve(&self, location: &str, changes: Value) -> String {
        let nonce = json!({ "nonce": parameter(location, "nonce") });
        self.script().id_token = self.token(match changes.get("nonce") {
            Some(_) => changes,
            None => changed(nonce, &changes),
        });
        format!(
            "/oidc/callback?code=code&state={}",
            parameter(location, "state")
        )
    }

    /// Starts a login at a named provider. Returns the callback URL for a user with these claims.
    pub async fn visit(&self, client: &Client, start: &str, changes: Value) -> String {
        let location = client.get(start).await.header("location");
        self.script().user_info = json!({ "sub": changes["sub"] });
        let path = url::Url::parse(&parameter(&location, "redirect_uri"))
            .unwrap()
            .path()
            .to_owned();
        self.approve(&location, changes)
            .replace("/oidc/callback", &path)
    }

    pub async fn log_in(&self, client: &Client, changes: Value) -> Answer {
        let location = client.get("/oidc/start").await.header("location");
        client.get(&self.approve(&location, changes)).await
    }
}

async fn answer(State(provider): State<Provider>, uri: Uri) -> Response {
    provider.script().asked.push(uri.path().to_owned());
    let gate = provider.script().gate.clone();
    if let Some((_, gate)) = gate.filter(|(path, _)| *path == uri.path()) {
        drop(gate.acquire().await);
    }
    let (script, url) = (provider.script(), &provider.url);
    let mut body = match uri.path() {
        "/keys" => {
            let key = changed(public_key(), &json!({ "kid": "key", "alg": null }));
            json!({ "keys": [changed(key, &script.key)] })
        }
        "/token" => json!({ "id_token": script.id_token, "access_token": "opaque" }),
        "/userinfo" => match script.user_info.as_str() {
            Some(jwt) => {
                return ([("content-type", "application/jwt")], jwt.to_owned()).into_response();
            }
            None => script.user_info.clone(),
        },
        _ => {
            let document = json!({
                "issuer": url,
                "authorization_endpoint": format!("{url}/authorize"),
                "token_endpoint": format!("{url}/token"),
                "userinfo_endpoint": format!("{url}/userinfo"),
                "jwks_uri": format!("{url}/keys"),
            });
            changed(document, &script.discovery)
        }
    };
    match script.fault.filter(|(path, _)| uri.path().ends_with(path)) {
        None => {}
        Some((_, Fault::Oversized)) => body["padding"] = "x".repeat(2 << 20).into(),
        Some((_, Fault::Down)) => return StatusCode::BAD_GATEWAY.into_response(),
        Some((_, Fault::Redirect)) => return Redirect::temporary("/elsewhere").into_response(),
        Some((_, Fault::Endless)) => {
            let drip = futures_util::stream::unfold((), async |()| {
                tokio::time::sleep(Duration::from_millis(50)).await;
                Some((Ok::<_, std::io::Error>(" "), ()))
            });
            return Body::from_stream(drip).into_response();
        }
    }
    Json(body).into_response()
}
