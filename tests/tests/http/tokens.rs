//! The ways in that last one request.

use assize::authentication::{Credentials, LoginFailure};
use assize::backend::ldap::{LdapBind, LdapServer};
use assize::http::*;
use assize::{Security, async_trait};
use assize_tests::assert_contains;
use assize_tests::client::Client;
use assize_tests::services::variable;
use assize_tests::site::{SECRET, World, routes, serve};
use assize_tests::users::{MemberChecker, PASSWORD};
use axum::routing::{get, post};
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use serde_json::{Value, json};

struct Keys;

#[async_trait]
impl AccessTokenHandler for Keys {
    async fn verify(&self, token: &str) -> Result<Credentials, LoginFailure> {
        token
            .strip_prefix("key-of-")
            .map(Credentials::proven_identifier)
            .ok_or(LoginFailure::BadCredentials)
    }
}

fn api() -> Firewall {
    Firewall::new("api")
        .stateless(true)
        .user_checker(MemberChecker)
}

#[tokio::test]
async fn basic_bearer_and_keys_share_a_firewall_and_pass_the_checker() {
    let firewall = api()
        .http_basic(HttpBasic::new())
        .access_token(AccessToken::new(Keys))
        .access_token(AccessToken::new(Keys).header("x-api-key"));
    let client = World::default().client(firewall.entry_point("access_token"));
    let challenges = client.get("/account").await.header("www-authenticate");
    assert_eq!(
        challenges,
        "Bearer realm=\"api\"\nBasic realm=\"Secured Area\", charset=\"UTF-8\"\nApiKey realm=\"api\""
    );
    for name in ["user", "locked", "disabled", "stale", "nobody"] {
        let (key, open) = (format!("key-of-{name}"), || client.get("/who"));
        for call in [
            open().basic(name, PASSWORD),
            open().bearer(&key),
            open().header("x-api-key", &key),
        ] {
            assert_eq!(
                call.await.brief(),
                if name == "user" { "200 user" } else { "401" }
            );
        }
    }
    for (header, expected) in [
        (&b"Basic !"[..], "400"),
        (b"basic dXNlcg==", "400"),
        (b"Basic \xff", "400"),
        (b"Bearer", "400"),
        (b"Basic dXNlcjo=", "401"),
        (b"Digest x", "200 guest"),
    ] {
        assert_eq!(
            client
                .get("/who")
                .header("authorization", header)
                .await
                .brief(),
            expected
        );
    }
    assert_eq!(
        client
            .get("/who")
            .bearer("key-of-user")
            .bearer("key-of-admin")
            .await
            .status,
        400
    );
}

#[tokio::test]
async fn only_a_trusted_proxy_can_name_the_user() {
    let firewall = api()
        .remote_user(RemoteUser::new("x-user"))
        .x509(X509::new("x-subject").user_identifier("CN"));
    let app = serve(
        World::default()
            .layer(firewall)
            .trusted_proxies(["10.0.0.1"]),
    );
    for (header, value, expected) in [
        ("x-user", "user", "200 user"),
        ("x-user", "locked", "401"),
        ("x-user", "(null)", "200 guest"),
        ("x-subject", r"O=Example\, Inc,CN=\75ser", "200 user"),
        ("x-subject", r"O=x\,CN=admin,CN=user", "200 user"),
        ("x-subject", "CN=admin+CN=user", "400"),
        ("x-subject", "/O=x,CN=admin", "400"),
        ("x-subject", "CN=locked", "401"),
    ] {
        assert_eq!(
            Client::new(&app)
                .at("10.0.0.1")
                .get("/who")
                .header(header, value)
                .await
                .brief(),
            expected,
            "{value}"
        );
        let forged = Client::new(&app)
            .get("/who")
            .header(header, value)
            .header("x-forwarded-for", "10.0.0.1");
        assert_eq!(forged.await.brief(), "200 guest");
    }
    assert_eq!(
        Client::new(&app)
            .at("10.0.0.1")
            .get("/who")
            .header("x-user", "admin")
            .header("x-user", "user")
            .await
            .status,
        400
    );
}

#[tokio::test]
async fn an_own_authenticator_may_read_a_body_that_the_handler_still_gets() {
    struct Webhook;

    #[async_trait]
    impl Authenticator for Webhook {
        fn name(&self) -> &'static str {
            "webhook"
        }

        fn supports(&self, request: &RequestInfo) -> bool {
            request.path() == "/account/hook"
        }

        async fn authenticate(&self, visit: &Visit) -> Result<Credentials, LoginFailure> {
            Ok(Credentials::password(
                "user",
                visit.field("secret").await?.unwrap_or_default(),
            ))
        }
    }

    let layer = World::default()
        .layer(Firewall::new("main").authenticator(Webhook))
        .build()
        .unwrap();
    let client = Client::new(
        &routes()
            .route("/account/hook", post(async |body: String| body))
            .layer(layer),
    );
    assert_eq!(
        client
            .post("/account/hook", &[("secret", PASSWORD)])
            .await
            .brief(),
        "200 secret=open+sesame"
    );
    assert_eq!(
        (
            client.post("/account/hook", &[]).await.status,
            &*client.who().await
        ),
        (401, "guest")
    );
}

#[tokio::test]
async fn a_jwt_needs_our_key_algorithm_issuer_audience_and_time() {
    let world = World::default();
    let (private, public) = (
        include_str!("../../fixtures/jwt-test-key.pem"),
        include_str!("../../fixtures/jwt-test-key.pub.pem"),
    );
    let signing = EncodingKey::from_ec_pem(private.as_bytes()).unwrap();
    let jwk = jsonwebtoken::jwk::Jwk::from_encoding_key(&signing, Algorithm::ES256).unwrap();
    let jwks = json!({ "keys": [{ "kty": "unknown" }, { "kty": "oct", "k": "c2VjcmV0" }, jwk] })
        .to_string();
    let shared = |secret: &str| EncodingKey::from_secret(secret.as_bytes()).unwrap();
    let now = world.time.now();
    let token = |algorithm, key: &EncodingKey, claim: &str, value: Value| {
        let mut claims = json!({ "sub": "user", "iss": "issuer", "aud": ["api"], "exp": now + 60, "scope": "read" });
        claims[claim] = value;
        claims
            .as_object_mut()
            .unwrap()
            .retain(|_, value| !value.is_null());
        jsonwebtoken::encode(&Header::new(algorithm), &claims, key).unwrap()
    };

    for (keys, algorithm, key) in [
        (
            JwtKeys::secret(JwtAlgorithm::HS256, SECRET),
            Algorithm::HS256,
            shared(SECRET),
        ),
        (
            JwtKeys::pem(JwtAlgorithm::ES256, public),
            Algorithm::ES256,
            signing.clone(),
        ),
        (
            JwtKeys::jwks(&[JwtAlgorithm::ES256, JwtAlgorithm::HS256], &jwks),
            Algorithm::ES256,
            signing.clone(),
        ),
    ] {
        let handler = JwtHandler::new(keys.unwrap(), "issuer", "api").clock(world.time.clock());
        let scope = async |security: Security| {
            security
                .token()
                .get::<JwtClaims>()
                .unwrap()
                .get("scope")
                .unwrap()
                .to_string()
        };
        let layer = world
            .layer(api().access_token(AccessToken::new(handler.clone())))
            .build()
            .unwrap();
        let client = Client::new(&routes().route("/account", get(scope)).layer(layer));
        let good = token(algorithm, &key, "nbf", now.into());
        assert_eq!(
            client.get("/account").bearer(&good).await.brief(),
            "200 \"read\""
        );

        let wrong_claims = [
            ("exp", json!(now - 30)),
            ("exp", Value::Null),
            ("exp", json!("never")),
            ("nbf", json!(now + 31)),
            ("iss", json!("other")),
            ("iss", Value::Null),
            ("aud", json!("other")),
            ("aud", Value::Null),
            ("sub", Value::Null),
            ("sub", json!("locked")),
        ];
        let mut bad =
            Vec::from(wrong_claims.map(|(claim, value)| token(algorithm, &key, claim, value)));
        bad.extend(
            [
                (Algorithm::HS512, SECRET),
                (Algorithm::HS256, public),
                (Algorithm::HS256, "secret"),
            ]
            .map(|(algorithm, secret)| token(algorithm, &shared(secret), "nbf", Value::Null)),
        );
        bad.extend([
            format!("eyJhbGciOiJub25lIn0.{}.", good.split('.').nth(1).unwrap()),
            format!("{good}A"),
            "a.b.c".to_owned(),
        ]);
        for token in bad {
            assert_eq!(
                client.get("/account").bearer(&token).await.status,
                401,
                "{token}"
            );
        }
        handler.replace_keys(JwtKeys::secret(JwtAlgorithm::HS256, [9; 32]).unwrap());
        assert_eq!(client.get("/account").bearer(&good).await.status, 401);
    }
    assert_contains(
        JwtKeys::secret(JwtAlgorithm::HS256, "short").unwrap_err(),
        "32 bytes",
    );
    assert_contains(
        JwtKeys::pem(JwtAlgorithm::HS256, public).unwrap_err(),
        "must not be used",
    );
}

#[tokio::test]
#[ignore = "needs slapd: run tests/services.sh"]
async fn form_json_and_basic_logins_can_bind_to_ldap() {
    let world = World::default();
    world.members.change("user", |member| member.hash = None);
    let server = LdapServer::builder(variable("ASSIZE_LDAP"))
        .build()
        .unwrap();
    let bind = LdapBind::dn_string(server, "uid={username},ou=people,dc=example,dc=com").unwrap();
    let firewall = Firewall::new("main")
        .form_login(FormLogin::new().password_check(bind.clone()))
        .json_login(JsonLogin::new().password_check(bind.clone()))
        .http_basic(HttpBasic::new().password_check(bind));
    let app = serve(world.layer(firewall.entry_point("form_login")));
    for (password, who) in [(PASSWORD, "user"), ("wrong", "guest"), ("", "guest")] {
        let (form, json) = (Client::new(&app), Client::new(&app));
        form.log_in_with("user", &[("_password", password)]).await;
        json.post_json(
            "/login_check",
            json!({ "username": "user", "password": password }),
        )
        .await;
        assert_eq!((&*form.who().await, &*json.who().await), (who, who));
        assert_eq!(
            Client::new(&app)
                .get("/account")
                .basic("user", password)
                .await
                .status
                == 200,
            who == "user"
        );
    }
}

#[tokio::test]
async fn a_claim_of_the_request_cannot_replace_a_fact_of_the_credentials() {
    struct Tenant;
    struct Keyed;

    #[assize::async_trait]
    impl AccessTokenHandler for Keyed {
        async fn verify(&self, name: &str) -> Result<Credentials, LoginFailure> {
            Ok(Credentials::proven_identifier(name).with(Tenant))
        }
    }

    let layer =
        || World::default().layer(Firewall::new("api").access_token(AccessToken::new(Keyed)));
    let apart = Client::new(&serve(layer().facts(|_, token| token.with(7))));
    assert_eq!(apart.get("/who").bearer("user").await.brief(), "200 user");
    let alike = Client::new(&serve(layer().facts(|_, token| token.with(Tenant))));
    assert_eq!(alike.get("/who").bearer("user").await.status, 500);
}

#[tokio::test]
async fn a_jwt_made_for_another_purpose_does_not_log_in() {
    let world = World::default();
    let keys = JwtKeys::secret(JwtAlgorithm::HS256, SECRET).unwrap();
    let handler = JwtHandler::new(keys, "issuer", "api").clock(world.time.clock());
    let client = world.client(api().access_token(AccessToken::new(handler)));
    let logout = json!({ "events": { "http://schemas.openid.net/event/backchannel-logout": {} } });
    for (kind, mut claims, status) in [
        (None, json!({}), 200),
        (Some("jwt"), json!({ "typ": "Bearer" }), 200),
        (Some("AT+JWT"), json!({ "events": { "launch": true } }), 200),
        (Some("Application/at+jwt"), json!({}), 200),
        (Some("application/JWT"), json!({}), 200),
        (Some("logout+jwt"), json!({}), 401),
        (Some("dpop+jwt"), json!({}), 401),
        (Some("text/jwt"), json!({}), 401),
        (Some(""), json!({}), 401),
        (Some("JWT"), logout, 401),
        (Some("JWT"), json!({ "typ": "Refresh" }), 401),
        (Some("JWT"), json!({ "token_use": "refresh" }), 401),
    ] {
        let mut header = Header::new(Algorithm::HS256);
        header.typ = kind.map(str::to_owned);
        (claims["sub"], claims["iss"], claims["aud"]) =
            ("user".into(), "issuer".into(), "api".into());
        claims["exp"] = (world.time.now() + 60).into();
        let key = EncodingKey::from_secret(SECRET.as_bytes()).unwrap();
        let token = jsonwebtoken::encode(&header, &claims, &key).unwrap();
        let answer = client.get("/account").bearer(&token).await;
        assert_eq!(answer.status, status, "{kind:?} {claims}");
    }
}
