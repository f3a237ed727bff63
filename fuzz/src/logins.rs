//! Fuzzes the places where a client sends credentials.

use std::cell::RefCell;
use std::sync::LazyLock;

use assize::authentication::{Credentials, LoginFailure, MemoryRecords, UrlSigner, UserProvider};
use assize::http::{
    AccessToken, ApiKeys, Firewall, FormLogin, JsonLogin, JwtAlgorithm::HS256, JwtKeys, JwtLogin,
    LoginLink, MemoryApiKeys, PasskeyLogin, RefreshTokens, Visit,
};
use assize::password::{Algorithm, Hasher, Hashers};
use assize::{BoxError, Requester, async_trait};
use axum::Router;
use axum::body::Bytes;
use axum::http::{Request, StatusCode};
use axum::routing::post;
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde_json::json;

use super::site::{choose, expect, layer, secrets, send, serve};

pub(crate) fn cheap_hashers() -> Hashers {
    let cheap = Hasher::new(Algorithm::Pbkdf2).iterations(1);
    Hashers::builder().default(cheap).build().unwrap()
}

/// The input is a login's form or JSON body. No input may log in.
pub fn body(bytes: &[u8]) {
    const TARGETS: [(&str, &str); 4] = [
        ("/login_check", "application/x-www-form-urlencoded"),
        ("/login_check", "multipart/form-data; boundary=B"),
        ("/json", "application/json"),
        ("/login/passkey", "application/json"),
    ];
    static SITE: LazyLock<Router> = LazyLock::new(|| {
        let firewall = Firewall::new("main")
            .form_login(FormLogin::new().enable_csrf(false))
            .json_login(
                JsonLogin::new()
                    .check_path("/json")
                    .username_path("user.name"),
            )
            .passkey_login(PasskeyLogin::new("https://example.com"))
            .entry_point("form_login");
        serve(
            layer()
                .hashers(cheap_hashers())
                .record_store(MemoryRecords::new())
                .firewall(firewall),
        )
    });
    let ((path, kind), body) = choose(&TARGETS, bytes);
    let request = Request::post(path)
        .header("content-type", kind)
        .header("accept", "application/json");
    expect(&[400, 401, 429], send(&SITE, request, body));
}

/// Tries the input as an API key, JWT, refresh token, login link, CSRF token and signed URL, none
/// of which was issued. Also parses it as a `Requester`.
pub fn token(bytes: &[u8]) {
    static SITE: LazyLock<Router> = LazyLock::new(|| {
        let jwt = JwtLogin::new(JwtKeys::secret(HS256, [1; 32]).unwrap())
            .signing_key(HS256, [1; 32])
            .unwrap()
            .refresh_tokens(RefreshTokens::new());
        let keys = AccessToken::new(ApiKeys::new(MemoryApiKeys::new()).prefix("k"));
        let tokens = Firewall::new("tokens").pattern("^/token/").stateless(true);
        let main = Firewall::new("main")
            .form_login(FormLogin::new())
            .login_link(LoginLink::new("/link"));
        serve(
            layer()
                .firewall(
                    Firewall::new("keys")
                        .pattern("^/keys/")
                        .stateless(true)
                        .access_token(keys),
                )
                .firewall(
                    tokens
                        .json_login(
                            JsonLogin::new()
                                .check_path("/token/new")
                                .issue_jwt(jwt.clone()),
                        )
                        .jwt(jwt),
                )
                .firewall(main.entry_point("form_login")),
        )
    });
    let text = String::from_utf8_lossy(bytes);
    for path in ["/keys/closed", "/token/closed"] {
        let request = Request::get(path).header("authorization", [b"Bearer ", bytes].concat());
        expect(&[400, 401], send(&SITE, request, b""));
    }
    let refresh = Request::post("/token/refresh").header("content-type", "application/json");
    let body = json!({ "refresh_token": text }).to_string();
    expect(&[400, 401], send(&SITE, refresh, body.as_bytes()));
    let login = Request::post("/login_check")
        .header("content-type", "application/x-www-form-urlencoded")
        .header("accept", "application/json");
    let body = [b"_username=user&_password=-&_csrf_token=", bytes].concat();
    expect(&[400, 403], send(&SITE, login, &body));
    // Opening a link only shows a form. A login would answer with a redirect.
    let link = Request::get([b"/link?token=", bytes].concat()).header("accept", "application/json");
    expect(&[200, 400, 401], send(&SITE, link, b""));

    assert!(
        UrlSigner::new(secrets(), "fuzz")
            .verify(&text, &[])
            .is_err()
    );
    if let Ok(requester) = text.parse::<Requester>() {
        assert_eq!(requester.to_string().parse(), Ok(requester));
    }
}

/// A passkey is stored only for a user who has a generation.
#[derive(assize::User)]
struct Owner {
    #[user(identifier, generation)]
    name: String,
}

struct UsersWithAGeneration;

#[async_trait]
impl UserProvider for UsersWithAGeneration {
    type User = Owner;

    async fn load(&self, name: &str) -> Result<Option<Owner>, BoxError> {
        Ok(Some(Owner { name: name.into() }))
    }
}

/// The input is the attestation object of a new passkey, in an otherwise valid response.
pub fn passkey(bytes: &[u8]) {
    const RUNS_ON_ONE_SITE: usize = 20;
    thread_local!(static SITE: RefCell<(usize, Router)> = RefCell::default());

    SITE.with_borrow_mut(|(runs, site)| {
        // Start a new site before the user reaches the limit on passkeys.
        if *runs % RUNS_ON_ONE_SITE == 0 {
            let firewall =
                Firewall::new("main").passkey_login(PasskeyLogin::new("https://example.com"));
            let layer = layer()
                .provider(UsersWithAGeneration)
                .hashers(cheap_hashers())
                .record_store(MemoryRecords::new())
                .firewall(firewall);
            *site = Router::new()
                .route("/", post(add_passkey))
                .layer(layer.build().unwrap());
        }
        *runs += 1;
        expect(&[200, 422], send(site, Request::post("/"), bytes));
    });
}

async fn add_passkey(visit: Visit, attestation: Bytes) -> Result<StatusCode, LoginFailure> {
    let encode = |bytes: &[u8]| BASE64_URL_SAFE_NO_PAD.encode(bytes);
    visit.login(Credentials::proven_name("user")).await?;
    let options = visit.new_passkey_options("user").await?;
    let client_data = json!({ "type": "webauthn.create", "challenge": options["challenge"], "origin": "https://example.com" });
    let response = json!({
        "clientDataJSON": encode(client_data.to_string().as_bytes()),
        "attestationObject": encode(&attestation),
    });
    let answer = json!({ "id": encode(&[0; 16]), "type": "public-key", "response": response });
    match visit.add_passkey("Key", &answer.to_string()).await {
        Ok(_) => Ok(StatusCode::OK),
        Err(outage) if outage.is_outage() => Err(outage),
        Err(_) => Ok(StatusCode::UNPROCESSABLE_ENTITY),
    }
}
