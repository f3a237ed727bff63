//! Each preset against a mock that answers as its provider's documentation says.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use assize::authentication::ClaimsProvider;
use assize::http::{Firewall, JwtClaims, OAuth2Provider, OidcClient, OidcLogin};
use assize::{BuildError, Security};
use assize_tests::assert_contains;
use assize_tests::client::{Answer, Client};
use assize_tests::provider::{changed, parameter, public_key, sign};
use assize_tests::site::{World, routes};
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, Uri};
use axum::{Json, Router};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use jsonwebtoken::{Algorithm, DecodingKey, Validation};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

const TENANT: &str = "11111111-2222-3333-4444-555555555555";
const PERSONAL: &str = "9188040d-6c67-4c5b-b112-36a304b66dad";

#[derive(Default)]
struct Script {
    /// The status and body for each path. Any other path is a 404.
    answers: HashMap<String, (u16, Value)>,
    /// The last form that was posted.
    form: HashMap<String, String>,
}

async fn answer(
    State(script): State<Arc<Mutex<Script>>>,
    uri: Uri,
    headers: HeaderMap,
    body: String,
) -> (StatusCode, Json<Value>) {
    let mut script = script.lock().unwrap();
    // GitHub refuses a request without `User-Agent`, and answers with a form unless `Accept` is
    // JSON.
    assert!(headers.contains_key("user-agent") && headers["accept"] == "application/json");
    if uri.path().contains("/user") {
        assert_eq!(headers["authorization"], "Bearer access");
    }
    if !body.is_empty() {
        script.form = form_urlencoded::parse(body.as_bytes())
            .into_owned()
            .collect();
    }
    let (status, body) = script
        .answers
        .get(uri.path())
        .cloned()
        .unwrap_or((404, json!({ "message": "Not Found" })));
    (status.try_into().unwrap(), Json(body))
}

struct Mock {
    url: String,
    name: &'static str,
    token_path: &'static str,
    script: Arc<Mutex<Script>>,
    world: World,
    site: Router,
}

impl Mock {
    async fn start(
        name: &'static str,
        token_path: &'static str,
        login: impl FnOnce(&str) -> Result<OidcLogin, BuildError>,
    ) -> Self {
        let (world, script) = (World::default(), Arc::default());
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let server = Router::new()
            .fallback(answer)
            .with_state(Arc::clone(&script));
        tokio::spawn(async { axum::serve(listener, server).await });
        let login = login(&url)
            .unwrap()
            .client(OidcClient::new().clock(world.time.clock()));
        let layer = world.layer(
            Firewall::new("main")
                .provider(ClaimsProvider::new())
                .oidc_login(login),
        );
        let facts = async |security: Security| {
            let claims = security.token().get::<JwtClaims>().unwrap();
            json!([
                claims.get("email"),
                claims.get("email_verified"),
                security.is_granted("IS_AUTHENTICATED_RECENTLY", &())
            ])
            .to_string()
        };
        let site = routes()
            .route("/facts", axum::routing::get(facts))
            .layer(layer.build().unwrap());
        Self {
            url,
            name,
            token_path,
            script,
            world,
            site,
        }
    }

    fn set(&self, path: &str, status: u16, body: Value) {
        self.script
            .lock()
            .unwrap()
            .answers
            .insert(path.to_owned(), (status, body));
    }

    fn posted(&self, field: &str) -> String {
        self.script.lock().unwrap().form[field].clone()
    }

    /// Serves the discovery document and the keys. `base` and `issuer` are paths below the mock's
    /// URL.
    fn publish(&self, base: &str, issuer: &str, more: Value) {
        let url = &self.url;
        let document = json!({
            "issuer": format!("{url}{issuer}"),
            "authorization_endpoint": format!("{url}/authorize"),
            "token_endpoint": format!("{url}{}", self.token_path),
            "jwks_uri": format!("{url}/keys"),
        });
        self.set(
            &format!("{base}/.well-known/openid-configuration"),
            200,
            changed(document, &more),
        );
        self.set(
            "/keys",
            200,
            json!({ "keys": [changed(public_key(), &json!({ "kid": "key" }))] }),
        );
    }

    /// Starts a login in a new browser. Returns the browser and the URL that it was redirected to.
    async fn begin(&self) -> (Client, String) {
        let client = Client::new(&self.site);
        let location = client
            .get(&format!("/login/with/{}", self.name))
            .await
            .header("location");
        (client, location)
    }

    fn issue(&self, location: &str, changes: &Value) {
        let now = self.world.time.now();
        let claims = json!({ "iss": self.url, "aud": "site", "sub": "7", "iat": now, "exp": now + 600, "nonce": parameter(location, "nonce") });
        let id_token = sign(Algorithm::RS256, "key", &changed(claims, changes));
        self.set(
            self.token_path,
            200,
            json!({ "access_token": "access", "token_type": "Bearer", "id_token": id_token }),
        );
    }

    async fn come_back(&self, client: &Client, location: &str, query: &str) -> Answer {
        client
            .get(&format!(
                "/login/with/{}/callback?{query}&state={}",
                self.name,
                parameter(location, "state")
            ))
            .await
    }

    /// The user's name without the mock's URL, or the status.
    async fn outcome(&self, client: &Client, answer: Answer) -> String {
        match answer.status {
            302 => client.who().await.replace(&self.url, ""),
            status => status.to_string(),
        }
    }

    /// Logs in with an ID token that has these `claims`. `None` leaves the token endpoint's answer
    /// as it is.
    async fn log_in(&self, claims: Option<Value>) -> String {
        let (client, location) = self.begin().await;
        claims.inspect(|claims| self.issue(&location, claims));
        self.outcome(
            &client,
            self.come_back(&client, &location, "code=code").await,
        )
        .await
    }

    /// Checks how the errors of RFC 6749 are handled.
    async fn fails_as_usual(&self) {
        for (status, error, expected) in [
            (400, "invalid_grant", "401"),
            (400, "invalid_client", "503"),
            (401, "invalid_client", "503"),
        ] {
            self.set(
                self.token_path,
                status,
                json!({ "error": error, "error_description": "Words for the log." }),
            );
            assert_eq!(self.log_in(None).await, expected, "{error}");
        }
        let (client, location) = self.begin().await;
        assert_eq!(
            self.come_back(&client, &location, "error=access_denied")
                .await
                .status,
            401
        );
    }
}

#[tokio::test]
async fn github() {
    let mock = Mock::start("github", "/login/oauth/access_token", |url| {
        OidcLogin::github("site", "secret")?.hosted_at(url)
    })
    .await;
    mock.set(
        mock.token_path,
        200,
        json!({ "access_token": "access", "scope": "user:email", "token_type": "bearer" }),
    );
    mock.set("/api/v3/user", 200, json!({ "id": 7, "login": "reader", "email": "public@example.com", "auth_time": mock.world.time.now() }));
    assert_eq!(
        mock.log_in(None).await,
        "/login/oauth#7",
        "without the scope for addresses"
    );
    let address = |email, primary| json!({ "email": email, "primary": primary, "verified": primary, "visibility": null });
    mock.set(
        "/api/v3/user/emails",
        200,
        json!([
            address("old@example.com", false),
            address("own@example.com", true)
        ]),
    );
    let (client, location) = mock.begin().await;
    assert_contains(&location, "/login/oauth/authorize?");
    mock.come_back(&client, &location, "code=code").await;
    assert_eq!(
        client.get("/facts").await.text,
        r#"["own@example.com",true,false]"#
    );
    assert_eq!(
        parameter(&location, "code_challenge"),
        BASE64_URL_SAFE_NO_PAD.encode(Sha256::digest(mock.posted("code_verifier")))
    );
    assert_eq!(
        [parameter(&location, "scope"), mock.posted("client_secret")],
        ["user:email", "secret"]
    );
    mock.set("/api/v3/user", 401, json!({ "message": "Bad credentials" }));
    assert_eq!(mock.log_in(None).await, "401");
    for (error, expected) in [
        ("bad_verification_code", "401"),
        ("unverified_user_email", "401"),
        ("incorrect_client_credentials", "503"),
        ("redirect_uri_mismatch", "503"),
    ] {
        mock.set(mock.token_path, 200, json!({ "error": error }));
        assert_eq!(mock.log_in(None).await, expected, "{error}");
    }
}

#[tokio::test]
async fn plain_oauth2() {
    let mock = Mock::start("chat", "/token", |url| {
        let provider = OAuth2Provider::new(
            &format!("{url}/authorize"),
            &format!("{url}/token"),
            &format!("{url}/user"),
        )?;
        Ok(OidcLogin::oauth2(
            "chat",
            provider.subject_field("uid"),
            "site",
        ))
    })
    .await;
    mock.set("/token", 200, json!({ "access_token": "access" }));
    for (user, expected) in [
        (json!({ "uid": "a", "sub": "b", "iss": "c" }), "/user#a"),
        (json!({ "id": 7 }), "401"),
        (json!({ "uid": null }), "401"),
    ] {
        mock.set("/user", 200, user);
        assert_eq!(mock.log_in(None).await, expected);
    }
    mock.fails_as_usual().await;
}

#[tokio::test]
async fn google() {
    let mock = Mock::start("google", "/token", |url| {
        OidcLogin::google("site", "secret")?.hosted_at(url)
    })
    .await;
    mock.publish("", "", json!({}));
    assert_eq!(
        parameter(&mock.begin().await.1, "scope"),
        "openid email profile"
    );
    for (issuer, expected) in [
        (&*mock.url, "#7"),
        ("accounts.google.com", "#7"),
        ("google.com", "401"),
    ] {
        assert_eq!(
            mock.log_in(Some(
                json!({ "iss": issuer, "azp": "site", "at_hash": "x" })
            ))
            .await,
            expected
        );
    }
    mock.fails_as_usual().await;
}

#[tokio::test]
async fn gitlab() {
    let mock = Mock::start("gitlab", "/oauth/token", |url| {
        OidcLogin::gitlab("site", "secret")?.hosted_at(url)
    })
    .await;
    mock.publish(
        "",
        "",
        json!({ "userinfo_endpoint": format!("{}/oauth/userinfo", mock.url) }),
    );
    mock.set("/oauth/userinfo", 200, json!({ "sub": "7", "nickname": "reader", "email": "own@example.com", "email_verified": true }));
    let (client, location) = mock.begin().await;
    mock.issue(&location, &json!({ "auth_time": mock.world.time.now() }));
    mock.come_back(&client, &location, "code=code").await;
    assert_eq!(
        client.get("/facts").await.text,
        r#"["own@example.com",true,true]"#
    );
    mock.fails_as_usual().await;
}

#[tokio::test]
async fn microsoft() {
    let other = TENANT.replace('1', "a");
    let mock = Mock::start("microsoft", "/common/oauth2/v2.0/token", |url| {
        OidcLogin::microsoft("site", "secret", [TENANT, PERSONAL])?.hosted_at(url)
    })
    .await;
    mock.publish("/common/v2.0", "/{tenantid}/v2.0", json!({}));
    let key_for = |tenant| {
        let key = changed(
            public_key(),
            &json!({ "kid": "key", "issuer": format!("{}/{tenant}/v2.0", mock.url) }),
        );
        mock.set("/keys", 200, json!({ "keys": [key] }));
        mock.world.time.pass(3600);
    };
    let of = |issuer: &str, tenant: &str| {
        Some(json!({ "iss": format!("{}/{issuer}/v2.0", mock.url), "tid": tenant, "ver": "2.0" }))
    };
    key_for("{tenantid}");
    assert_eq!(
        mock.log_in(of(TENANT, TENANT)).await,
        format!("/{TENANT}/v2.0#7")
    );
    for (issuer, tenant) in [
        (&*other, &*other),
        (&other, TENANT),
        (PERSONAL, TENANT),
        ("{tenantid}", "{tenantid}"),
    ] {
        assert_eq!(
            mock.log_in(of(issuer, tenant)).await,
            "401",
            "{issuer} {tenant}"
        );
    }
    key_for(PERSONAL);
    assert_eq!(
        [
            mock.log_in(of(TENANT, TENANT)).await,
            mock.log_in(of(PERSONAL, PERSONAL)).await
        ],
        ["401", &format!("/{PERSONAL}/v2.0#7")]
    );
    mock.fails_as_usual().await;

    let sole = Mock::start("microsoft", "/token", |url| {
        OidcLogin::microsoft("site", "secret", [TENANT])?.hosted_at(url)
    })
    .await;
    let base = format!("/{TENANT}/v2.0");
    sole.publish(&base, &base, json!({}));
    assert_eq!(
        sole.log_in(Some(
            json!({ "iss": format!("{}{base}", sole.url), "tid": TENANT })
        ))
        .await,
        format!("{base}#7")
    );
    assert_contains(
        OidcLogin::microsoft("site", "secret", ["common"]).unwrap_err(),
        "GUID",
    );
}

#[tokio::test]
async fn apple() {
    let key = include_str!("../../fixtures/keys/p256.pem");
    let mock = Mock::start("apple", "/auth/token", |url| {
        OidcLogin::apple("site", "TEAM", "KEY", key)?.hosted_at(url)
    })
    .await;
    mock.publish("", "", json!({}));
    let (client, location) = mock.begin().await;
    assert_eq!(parameter(&location, "response_mode"), "form_post");
    mock.issue(
        &location,
        &json!({ "email": "own@example.com", "email_verified": "true" }),
    );
    // Apple's POST carries no `Lax` cookie.
    let fields = [
        ("code", "code"),
        ("state", &parameter(&location, "state")),
        ("user", r#"{"email":"other@example.com"}"#),
    ];
    let bounce = Client::new(&mock.site)
        .post("/login/with/apple/callback", &fields)
        .header("sec-fetch-site", "cross-site")
        .await;
    assert_eq!(
        (bounce.status, bounce.header("set-cookie")),
        (303, String::new())
    );
    client.get(&bounce.header("location")).await;
    assert_eq!(
        client.get("/facts").await.text,
        r#"["own@example.com","true",false]"#
    );

    let mut validation = Validation::new(Algorithm::ES256);
    validation.set_audience(&["https://appleid.apple.com"]);
    validation.validate_exp = false;
    let public =
        DecodingKey::from_ec_pem(include_bytes!("../../fixtures/keys/p256.pub.pem")).unwrap();
    let secret =
        jsonwebtoken::decode::<Value>(&mock.posted("client_secret"), &public, &validation).unwrap();
    let claims = &secret.claims;
    assert_eq!(
        json!([
            secret.header.kid,
            claims["iss"],
            claims["sub"],
            claims["exp"]
        ]),
        json!(["KEY", "TEAM", "site", mock.world.time.now() + 300])
    );
    let (client, location) = mock.begin().await;
    assert_eq!(
        mock.come_back(&client, &location, "error=user_cancelled_authorize")
            .await
            .status,
        401
    );
    mock.fails_as_usual().await;
    assert_contains(
        OidcLogin::apple(
            "site",
            "TEAM",
            "KEY",
            include_str!("../../fixtures/keys/rsa.pem"),
        )
        .unwrap_err(),
        "P-256",
    );
}
