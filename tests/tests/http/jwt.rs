//! Keys that cannot work, and what the log and the client learn of a refused token.

use assize::http::*;
use assize_tests::assert_contains;
use assize_tests::client::Client;
use assize_tests::logs::Logs;
use assize_tests::site::{SECRET, World};
use jsonwebtoken::{EncodingKey, Header};
use serde_json::{Value, json};

const RSA: &str = include_str!("../../fixtures/keys/rsa.pub.pem");
const P384: &str = include_str!("../../fixtures/keys/p384.pub.pem");

#[test]
fn a_key_that_could_verify_nothing_is_refused_and_a_weak_one_is_warned_of() {
    use JwtAlgorithm::*;
    let private = include_str!("../../fixtures/keys/rsa.pem");
    assert_contains(JwtKeys::pem(RS256, private).unwrap_err(), "private");
    assert_contains(JwtKeys::pem(ES256, P384).unwrap_err(), "P-256");
    assert_contains(JwtKeys::pem(ES256, RSA).unwrap_err(), "ES256");
    assert_contains(JwtKeys::secret(HS256, RSA).unwrap_err(), "public key");

    let log_of = |make: fn() -> Result<JwtKeys, assize::BuildError>| {
        let logs = Logs::capture();
        make().unwrap();
        logs.text()
    };
    let weak = || JwtKeys::pem(RS256, include_str!("../../fixtures/keys/rsa-1024.pub.pem"));
    assert_contains(log_of(weak), "1024");
    assert_contains(log_of(|| JwtKeys::secret(HS512, [7; 32])), "HS512");
    assert_eq!(log_of(|| JwtKeys::secret(HS512, [7; 64])), "");
    assert_eq!(log_of(|| JwtKeys::pem(RS256, RSA)), "");
    assert_eq!(log_of(|| JwtKeys::pem(ES384, P384)), "");
}

fn handler() -> JwtHandler {
    JwtHandler::new(
        JwtKeys::secret(JwtAlgorithm::HS256, SECRET).unwrap(),
        "issuer",
        "api",
    )
}

fn client(handler: JwtHandler) -> Client {
    let firewall = Firewall::new("api").stateless(true);
    World::default().client(firewall.access_token(AccessToken::new(handler)))
}

fn token(secret: &str, changes: Value) -> String {
    let mut claims =
        json!({ "iss": "issuer", "aud": "api", "sub": "user", "exp": 4_000_000_000_i64 });
    let all = claims.as_object_mut().unwrap();
    all.extend(changes.as_object().unwrap().clone());
    all.retain(|_, value| !value.is_null());
    let key = EncodingKey::from_secret(secret.as_bytes()).unwrap();
    jsonwebtoken::encode(&Header::default(), &claims, &key).unwrap()
}

#[tokio::test]
async fn the_log_says_why_a_token_was_refused_and_the_client_only_that_it_was() {
    let client = client(handler());
    for (token, reason) in [
        (token(SECRET, json!({ "exp": 1 })), "expired"),
        (
            token(SECRET, json!({ "nbf": 3_999_999_999_i64 })),
            "not valid yet",
        ),
        (token(SECRET, json!({ "iss": "other\nissuer" })), "`iss`"),
        (token(SECRET, json!({ "aud": ["other"] })), "`aud`"),
        (token(SECRET, json!({ "sub": null })), "`sub`"),
        (token("another secret", json!({})), "signature"),
        ("some-opaque-token".to_owned(), "not a JWT"),
    ] {
        let logs = Logs::capture();
        let answer = client.get("/who").bearer(&token).await;
        assert_contains(logs.text(), reason);
        assert!(!logs.text().contains(&token) && !logs.text().contains("\nissuer"));
        assert_eq!(
            answer.header("www-authenticate"),
            "Bearer realm=\"api\", error=\"invalid_token\""
        );
        assert!(answer.status == 401 && !answer.text.contains(reason));
    }
    let without_a_token = client.get("/account").await;
    assert_eq!(
        without_a_token.header("www-authenticate"),
        "Bearer realm=\"api\""
    );
}

/// As the documentation of Amazon Cognito shows its access tokens.
#[tokio::test]
async fn the_audience_may_be_in_another_claim() {
    let (usual, cognito) = (
        client(handler()),
        client(handler().audience_claim("client_id")),
    );
    let of = |id| {
        token(
            SECRET,
            json!({ "aud": null, "client_id": id, "token_use": "access" }),
        )
    };
    assert_eq!(cognito.get("/who").bearer(&of("api")).await.text, "user");
    assert_eq!(cognito.get("/who").bearer(&of("other")).await.status, 401);
    assert_eq!(usual.get("/who").bearer(&of("api")).await.status, 401);
    let id_token = token(SECRET, json!({ "token_use": "id" }));
    assert_eq!(cognito.get("/who").bearer(&id_token).await.status, 401);
}
