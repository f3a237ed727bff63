//! Tests the API on a real socket, and compares its answers with its OpenAPI document.

use std::process::Command;

use assize_tests::client::{Answer, Client};
use serde_json::{Value, json};
use tokio::net::TcpListener;

async fn start() -> Client {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let client = Client::of(listener.local_addr().unwrap());
    tokio::spawn(crate::serve(listener));
    client
}

fn json_of(answer: Answer) -> Value {
    serde_json::from_str(&answer.text).unwrap_or_else(|_| panic!("{answer:?}"))
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

async fn log_in(client: &Client, password: &str) -> Answer {
    let body = json!({ "username": "author", "password": password });
    client.post_json("/login", body).await
}

async fn make_key(client: &Client, jwt: &str, scopes: &[&str]) -> Value {
    let body = json!({ "name": "ci", "scopes": scopes });
    json_of(client.post_json("/keys", body).bearer(jwt).await)
}

#[tokio::test]
async fn a_token_opens_its_users_notes_and_no_others() {
    let client = start().await;
    assert_eq!(log_in(&client, "wrong").await.status, 401);
    let login = log_in(&client, "demo-password").await;
    assert_eq!(login.header("set-cookie"), "");
    let refreshed = json_of(client.post_json("/token/refresh", json_of(login)).await);
    let jwt = text(&refreshed["token"]);
    let key = make_key(&client, jwt, &["notes:read"]).await;

    for token in [jwt, text(&key["secret"])] {
        assert_eq!(
            client.get("/notes").bearer(token).await.text,
            r#"[{"owner":"author","text":"Finish the draft."}]"#
        );
        assert_eq!(client.get("/notes/0").bearer(token).await.status, 200);
        assert_eq!(client.get("/notes/1").bearer(token).await.status, 403);
        assert_eq!(client.get("/notes").bearer(&token[1..]).await.status, 401);
    }
    assert_eq!(
        client.get("/notes").await.header("www-authenticate"),
        r#"Bearer realm="api""#
    );
    let revoke = client.request("DELETE", &format!("/keys/{}", text(&key["id"])));
    assert_eq!(revoke.bearer(jwt).await.status, 204);
    let refused = client.get("/notes").bearer(text(&key["secret"])).await;
    assert_eq!(refused.status, 401);
}

/// A request's credential, in the terms of the OpenAPI document.
enum Credential<'a> {
    None,
    Wrong,
    Right {
        scheme: &'a str,
        scopes: &'a [&'a str],
    },
}

/// The refusal that the operation's `security` promises, if any.
fn refusal(operation: &Value, credential: &Credential<'_>) -> Option<u16> {
    let is_met = |requirement: &Value| {
        let mut named = requirement.as_object().unwrap().iter();
        named.all(|(name, needed)| match credential {
            Credential::Right { scheme, scopes } => {
                let mut needed = needed.as_array().unwrap().iter();
                name == scheme && needed.all(|scope| scopes.contains(&text(scope)))
            }
            _ => false,
        })
    };
    let gets_in = operation["security"].as_array().unwrap().iter().any(is_met);
    match (credential, gets_in) {
        (Credential::Wrong, _) | (Credential::None, false) => Some(401),
        (_, false) => Some(403),
        (_, true) => None,
    }
}

#[tokio::test]
async fn every_operation_answers_as_the_document_says() {
    let client = start().await;
    let document = json_of(client.get("/openapi.json").await);
    let login = json_of(log_in(&client, "demo-password").await);
    let jwt = text(&login["token"]);
    let right = |scheme, scopes| Credential::Right { scheme, scopes };
    let mut credentials = vec![
        (Credential::None, None),
        (Credential::Wrong, Some("a guess".to_owned())),
        (right("jwt", &[]), Some(jwt.to_owned())),
    ];
    for scopes in [&["notes:read"][..], &["notes:write"], &["another"]] {
        let secret = text(&make_key(&client, jwt, scopes).await["secret"]).to_owned();
        credentials.push((right("access_token", scopes), Some(secret)));
    }

    let (mut admitted, mut sent) = (0, 0);
    let body = json!({ "text": "A note.", "name": "ci", "scopes": ["another"] }).to_string();
    for (path, item) in document["paths"].as_object().unwrap() {
        let url = path.replace("{index}", "0").replace("{id}", "0");
        for (method, operation) in item.as_object().unwrap() {
            for (credential, secret) in &credentials {
                let call = client.request(&method.to_uppercase(), &url);
                let call = secret.iter().fold(call, |call, it| call.bearer(it));
                let answer = call.body("application/json", body.clone()).await;
                let what = format!("{method} {path} with {secret:?}: {answer:?}");
                let refused = Some(answer.status).filter(|it| [401, 403].contains(it));
                assert_eq!(refused, refusal(operation, credential), "{what}");
                let described = &operation["responses"][answer.status.to_string()];
                assert!(described.is_object(), "{what}");
                if refused.is_some() {
                    let content = &described["content"][answer.header("content-type")];
                    assert!(content.is_object(), "{what}");
                }
                (admitted, sent) = (admitted + usize::from(refused.is_none()), sent + 1);
            }
        }
    }
    assert_eq!((admitted, sent), (14, 42));
}

#[tokio::test]
#[ignore = "needs npm's validator: run tests/services.sh"]
async fn an_independent_validator_accepts_the_document() {
    let validator = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../../tests/openapi-validator/node_modules/.bin/validate-api"
    );
    let folder = tempfile::tempdir().unwrap();
    let validate = |document: &Value| {
        let file = folder.path().join("openapi.json");
        std::fs::write(&file, document.to_string()).unwrap();
        Command::new(validator).arg(file).output().unwrap()
    };
    let mut document = json_of(start().await.get("/openapi.json").await);
    let verdict = validate(&document);
    assert!(verdict.status.success(), "{verdict:?}");
    document["components"]["securitySchemes"]["jwt"]["type"] = "a mistake".into();
    assert!(!validate(&document).status.success());
}
