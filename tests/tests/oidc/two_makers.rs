//! npm's `oidc-provider` and Debian's glewlwyd on one firewall.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use assize::Authorizer;
use assize::config::{Bindings, Loader};
use assize_tests::client::{Answer, Client};
use assize_tests::provider::parameter;
use assize_tests::services::port;
use assize_tests::site::serve;
use axum::extract::Request;
use axum::middleware::{Next, from_fn};
use serde_json::{Value, json};

const NPM_NOTICES: &str = "/oidc/backchannel-logout";
const GLEWLWYD_NOTICES: &str = "/glewlwyd/notices";

fn address(server: &str) -> SocketAddr {
    ([127, 0, 0, 1], port(server)).into()
}

fn local(url: &str) -> String {
    url.strip_prefix("http://")
        .map_or(url, |rest| &rest[rest.find('/').unwrap()..])
        .to_owned()
}

async fn call(client: &Client, method: &str, path: &str, body: Value) {
    let answer = client
        .request(method, &format!("/api{path}"))
        .body("application/json", body.to_string())
        .await;
    assert_eq!(answer.status, 200, "{path}: {answer:?}");
}

/// Configures glewlwyd, and returns a browser that is logged in there.
async fn set_glewlwyd_up() -> Client {
    let (own, app) = (address("glewlwyd"), address("app"));
    let (admin, user) = (Client::of(own), Client::of(own));
    call(
        &admin,
        "POST",
        "/auth/",
        json!({ "username": "admin", "password": "password" }),
    )
    .await;
    let parameters = json!({
        "iss": format!("http://{own}/api/oidc"), "jwt-type": "rsa", "jwt-key-size": "256", "jwks-show": true,
        "key": include_str!("../../fixtures/keys/rsa.pem"), "cert": include_str!("../../fixtures/keys/rsa.pub.pem"),
        "auth-type-code-enabled": true, "pkce-allowed": true, "subject-type": "public", "allowed-scope": ["openid"],
        "session-management-allowed": true, "session-cookie-name": "SID", "session-cookie-expiration": 3600,
        "back-channel-logout-allowed": true,
    });
    let client = json!({
        "client_id": "site", "name": "site", "confidential": true, "client_secret": "secret", "enabled": true, "scope": [],
        "redirect_uri": [format!("http://{app}/login/with/glewlwyd/callback")],
        "authorization_type": ["code"], "token_endpoint_auth_method": ["client_secret_basic"],
        "backchannel_logout_uri": format!("http://{app}{GLEWLWYD_NOTICES}"), "backchannel_logout_session_required": "true",
    });
    if admin.get("/api/mod/plugin/oidc").await.status == 404 {
        call(&admin, "POST", "/mod/plugin/", json!({ "module": "oidc", "name": "oidc", "display_name": "oidc", "parameters": parameters })).await;
        call(&admin, "POST", "/client/", client).await;
        call(&admin, "POST", "/user/", json!({ "username": "reader", "password": "any", "enabled": true, "scope": ["openid", "g_profile"] })).await;
    }
    call(
        &user,
        "POST",
        "/auth/",
        json!({ "username": "reader", "password": "any" }),
    )
    .await;
    call(
        &user,
        "PUT",
        "/auth/grant/site",
        json!({ "scope": "openid" }),
    )
    .await;
    user
}

/// Starts the site. The list that it returns collects the logout tokens that the site accepts.
async fn start_site() -> Arc<Mutex<Vec<String>>> {
    let yaml = format!(
        "security:
    providers: {{ claims: {{ oidc: ~ }} }}
    firewalls:
        main:
            entry_point_path: /who
            logout: ~
            oidc_logins:
                npm:
                    provider_uri: 'http://{}'
                    client_id: site
                    client_authentication: {{ client_secret_basic: 'a secret: with & signs' }}
                    check_path: /oidc/callback
                    backchannel_logout: ~
                glewlwyd:
                    provider_uri: 'http://{}/api/oidc'
                    client_id: site
                    client_authentication: {{ client_secret_basic: secret }}
                    user_data_source: id_token
                    enable_end_session: true
                    backchannel_logout: {{ path: {GLEWLWYD_NOTICES} }}",
        address("oidc"),
        address("glewlwyd")
    );
    let config = Loader::new().load("security.yaml", &yaml).unwrap();
    let notices = Arc::<Mutex<Vec<String>>>::default();
    let seen = Arc::clone(&notices);
    let record = move |request: Request, next: Next| {
        let seen = Arc::clone(&seen);
        async move {
            let (head, body) = request.into_parts();
            let body =
                String::from_utf8(axum::body::to_bytes(body, usize::MAX).await.unwrap().into())
                    .unwrap();
            let answer = next
                .run(Request::from_parts(head, body.clone().into()))
                .await;
            seen.lock().unwrap().extend(
                body.strip_prefix("logout_token=")
                    .filter(|_| answer.status() == 200)
                    .map(str::to_owned),
            );
            answer
        }
    };
    let site = serve(
        config
            .layer(Authorizer::manual(), &Bindings::new())
            .unwrap(),
    )
    .layer(from_fn(record));
    let listener = tokio::net::TcpListener::bind(address("app")).await.unwrap();
    tokio::spawn(async { axum::serve(listener, site).await });
    notices
}

/// Logs in at glewlwyd, and returns the site's callback URL.
async fn at_glewlwyd(browser: &Client, there: &Client) -> String {
    let location = browser.get("/login/with/glewlwyd").await.header("location");
    there
        .get(&format!("{}&g_continue", local(&location)))
        .await
        .header("location")
}

async fn at_npm(browser: &Client, there: &Client, name: &str) -> String {
    let mut location = browser.get("/login/with/npm").await.header("location");
    let mut prompts = ["login", "consent"].into_iter();
    while !location.starts_with(&format!("http://{}", address("app"))) {
        let answer: Answer = match location.contains("/interaction/") {
            true => {
                there
                    .post(
                        &local(&location),
                        &[
                            ("prompt", prompts.next().unwrap()),
                            ("login", name),
                            ("password", "any"),
                        ],
                    )
                    .await
            }
            false => there.get(&local(&location)).await,
        };
        assert_eq!(answer.status, 303, "{answer:?}");
        location = answer.header("location");
    }
    location
}

#[tokio::test]
#[ignore = "needs oidc-provider and glewlwyd: run tests/services.sh"]
async fn nothing_of_one_counts_for_the_other_also_with_the_same_subject() {
    let (glewlwyd, npm, notices) = (
        set_glewlwyd_up().await,
        Client::of(address("oidc")),
        start_site().await,
    );
    let [first, second, mixer] = [(); 3].map(|()| Client::of(address("app")));
    first
        .get(&local(&at_glewlwyd(&first, &glewlwyd).await))
        .await;
    let name = first.who().await;
    let subject = name.split_once("/api/oidc#").unwrap().1;
    second
        .get(&local(&at_npm(&second, &npm, subject).await))
        .await;
    let other_name = format!("http://{}#{subject}", address("oidc"));
    assert_eq!(second.who().await, other_name);

    let ways_back = [
        at_glewlwyd(&mixer, &glewlwyd).await,
        at_npm(&mixer, &npm, subject).await,
    ];
    for (own, other) in [
        (&ways_back[0], &ways_back[1]),
        (&ways_back[1], &ways_back[0]),
    ] {
        for field in ["state", "code"] {
            let mixed = own.replace(&parameter(own, field), &parameter(other, field));
            assert_eq!(
                mixer.get(&local(&mixed)).await.brief(),
                "302 /who",
                "{mixed}"
            );
            assert_eq!(mixer.who().await, "guest");
        }
    }

    let next_notice = async || loop {
        if let Some(notice) = notices.lock().unwrap().pop() {
            break notice;
        }
        tokio::time::sleep(Duration::from_millis(20)).await;
    };
    let send = async |path, token: &str| mixer.post(path, &[("logout_token", token)]).await.status;
    let page = npm.get("/session/end").await.text;
    let secret = page
        .split_once("name=\"xsrf\" value=\"")
        .unwrap()
        .1
        .split('"')
        .next()
        .unwrap();
    npm.post(
        "/session/end/confirm",
        &[("xsrf", secret), ("logout", "yes")],
    )
    .await;
    let notice = tokio::time::timeout(Duration::from_secs(20), next_notice())
        .await
        .unwrap();
    assert_eq!(send(GLEWLWYD_NOTICES, &notice).await, 400);
    assert_eq!([first.who().await, second.who().await], [&name, "guest"]);

    second
        .get(&local(
            &at_npm(&second, &Client::of(address("oidc")), subject).await,
        ))
        .await;
    // A logout's URL shows the ID token, which names the provider's session.
    mixer
        .get(&local(&at_glewlwyd(&mixer, &glewlwyd).await))
        .await;
    let id_token = parameter(&mixer.log_out().await.header("location"), "id_token_hint");
    assert_eq!(
        [
            send(NPM_NOTICES, &id_token).await,
            send(GLEWLWYD_NOTICES, &id_token).await
        ],
        [400; 2]
    );
    let claims = jsonwebtoken::dangerous::insecure_decode_claims::<Value>(&id_token).unwrap();
    glewlwyd
        .request(
            "DELETE",
            &format!("/api/oidc/session/{}", claims["sid"].as_str().unwrap()),
        )
        .await;
    let notice = tokio::time::timeout(Duration::from_secs(20), next_notice())
        .await
        .unwrap();
    assert_eq!(send(NPM_NOTICES, &notice).await, 400);
    assert_eq!(
        [first.who().await, second.who().await],
        ["guest", &other_name]
    );
}
