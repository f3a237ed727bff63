//! A firewall's `jwt`.

use assize::config::Bindings;
use assize::http::{JwtAlgorithm::RS256, JwtKeys, JwtLogin};
use assize_tests::assert_contains;
use assize_tests::provider::sign;
use assize_tests::site::World;
use assize_tests::users::PASSWORD;
use jsonwebtoken::{Algorithm, DecodingKey, Validation};
use serde_json::{Value, json};

use crate::oidc::{bearer_of, from_yaml};

const PUBLIC: &str = include_str!("../../fixtures/keys/rsa.pub.pem");
const PRIVATE: &str = include_str!("../../fixtures/keys/rsa.pem");
const YAML: &str = "security:
    firewalls:
        login:
            pattern: ^/login
            stateless: true
            json_login:
                check_path: /login_check
                success_handler: lexik_jwt_authentication.handler.authentication_success
                failure_handler: lexik_jwt_authentication.handler.authentication_failure
        api: { stateless: true, jwt: ~ }
    access_control: [{ path: ^/admin, roles: ROLE_ADMIN }]";

#[tokio::test]
async fn symfonys_tokens_are_accepted_and_issued() {
    let world = World::default();
    let jwt = JwtLogin::new(JwtKeys::pem(RS256, PUBLIC).unwrap()).clock(world.time.clock());
    let bindings = Bindings::new().default_provider(world.members.clone()).jwt(
        "lexik_jwt_authentication",
        jwt.signing_key(RS256, PRIVATE).unwrap(),
    );
    let client = from_yaml(&world, YAML, bindings);
    let now = world.time.now();
    let of = |name| {
        let claims =
            json!({ "iat": now, "exp": now + 3600, "roles": ["ROLE_ADMIN"], "username": name });
        sign(Algorithm::RS256, "", &claims)
    };
    assert_eq!(bearer_of(&client, &of("user")).await, "user");
    // Roles are the provider's, and not the token's.
    assert_eq!(client.get("/admin").bearer(&of("user")).await.status, 403);
    assert_eq!(bearer_of(&client, &of("disabled")).await, "401");
    assert_eq!(bearer_of(&client, &of("nobody")).await, "401");

    let log_in = async |password| {
        let body = json!({ "username": "admin", "password": password });
        serde_json::from_str::<Value>(&client.post_json("/login_check", body).await.text).unwrap()
    };
    assert_eq!(log_in("wrong").await["code"], 401);
    let token = log_in(PASSWORD).await["token"].as_str().unwrap().to_owned();
    let key = DecodingKey::from_rsa_pem(PUBLIC.as_bytes()).unwrap();
    let mut validation = Validation::new(Algorithm::RS256);
    validation.validate_exp = false;
    let claims = jsonwebtoken::decode::<Value>(&token, &key, &validation)
        .unwrap()
        .claims;
    assert_eq!(
        (&claims["username"], &claims["exp"]),
        (&json!("admin"), &json!(now + 3600))
    );
    assert_eq!(client.get("/admin").bearer(&token).await.text, "admin");
    world.time.pass(3600);
    assert_eq!(bearer_of(&client, &token).await, "401");
}

#[test]
fn a_signing_key_must_fit() {
    let other = JwtKeys::pem(RS256, include_str!("../../fixtures/keys/rsa-1024.pub.pem"));
    let refused = JwtLogin::new(other.unwrap()).signing_key(RS256, PRIVATE);
    assert_contains(refused.unwrap_err(), "does not fit");
}
