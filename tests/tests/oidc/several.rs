//! Several providers on one firewall. The mocks sign with the same key, so only the claims tell them apart.

use assize::authentication::ClaimsProvider;
use assize::config::Bindings;
use assize::http::{ClaimMapping, Firewall, FormLogin, OidcLogin};
use assize_tests::assert_contains;
use assize_tests::provider::{Provider, parameter};
use assize_tests::site::World;
use serde_json::json;

use crate::oidc::from_yaml;

#[tokio::test]
async fn nothing_of_one_provider_counts_for_another() {
    let world = World::default();
    let (old, new) = (
        Provider::start(&world.time).await,
        Provider::start(&world.time).await,
    );
    let login = |provider: &Provider| OidcLogin::new(provider.as_configured(), "site");
    let firewall = Firewall::new("main")
        .provider(ClaimsProvider::new())
        .oidc_login(
            login(&old)
                .backchannel_logout("/notice")
                .claims(ClaimMapping::new().roles_claim("roles")),
        )
        .oidc_login(login(&new).name("new").backchannel_logout("/new/notice"))
        .entry_point("new");
    let first = world.client(firewall);
    let (second, named) = (first.copy(), format!("{}#user", new.url));
    let location = second.get("/account").await.header("location");
    assert_eq!(
        parameter(&location, "redirect_uri"),
        "http://example.com/login/with/new/callback"
    );
    assert_eq!(
        second.get(&old.approve(&location, json!({}))).await.status,
        401,
        "the other's state"
    );
    let back = new
        .visit(
            &second,
            "/login/with/new",
            json!({ "sub": "user", "iss": old.url }),
        )
        .await;
    assert_eq!(second.get(&back).await.status, 401, "the other's token");
    old.script().user_info = json!({ "sub": named });
    assert_eq!(
        old.log_in(&first, json!({ "sub": named })).await.status,
        401,
        "the other's user"
    );

    first
        .get(
            &old.visit(
                &first,
                "/oidc/start",
                json!({ "sub": "user", "roles": ["admin"] }),
            )
            .await,
        )
        .await;
    second
        .get(
            &new.visit(
                &second,
                "/login/with/new",
                json!({ "sub": "user", "roles": ["admin"] }),
            )
            .await,
        )
        .await;
    assert_eq!(
        [
            first.get("/admin").await.brief(),
            second.get("/admin").await.brief()
        ],
        ["200 user", "403"]
    );
    let notice = old
        .token(json!({ "events": { "http://schemas.openid.net/event/backchannel-logout": {} } }));
    for (path, status) in [("/new/notice", 400), ("/notice", 200)] {
        assert_eq!(
            first.post(path, &[("logout_token", &notice)]).await.status,
            status
        );
    }
    assert_eq!([first.who().await, second.who().await], ["guest", &named]);
}

#[tokio::test]
async fn a_named_provider_logs_no_stored_user_in_by_their_name() {
    let world = World::default();
    let provider = Provider::start(&world.time).await;
    let client = world.client(
        Firewall::new("main")
            .oidc_login(OidcLogin::new(provider.as_configured(), "site").name("new")),
    );
    client
        .get(
            &provider
                .visit(&client, "/login/with/new", json!({ "sub": "admin" }))
                .await,
        )
        .await;
    assert_eq!(client.who().await, "guest");
}

#[tokio::test]
async fn a_name_or_a_path_that_is_taken_fails_to_build() {
    let world = World::default();
    let login = OidcLogin::new(Provider::start(&world.time).await.as_configured(), "site");
    let named = |name| login.clone().name(name);
    for (one, other, fault) in [
        (login.clone(), login.clone(), "has this name"),
        (named("one"), named("one"), "has this name"),
        (named("one"), named("form_login"), "has this name"),
        (named("one"), named("One/two"), "lower-case letters"),
        (
            login.clone(),
            named("one").check_path("/oidc/callback"),
            "has the path",
        ),
    ] {
        let firewall = Firewall::new("main")
            .form_login(FormLogin::new())
            .entry_point("form_login");
        assert_contains(
            world
                .layer(firewall.oidc_login(one).oidc_login(other))
                .build()
                .unwrap_err(),
            fault,
        );
    }
}

#[tokio::test]
async fn a_file_lists_its_providers() {
    let yaml = "security:
    providers: { claims: { oidc: ~ } }
    firewalls:
        main:
            entry_point: code
            oidc_logins:
                code: { preset: github, client_id: site, client_secret: secret, hosted_at: 'https://git.example' }
                chat:
                    oauth2: { authorization_uri: 'https://chat.example/a', token_uri: 'https://chat.example/t', user_uri: 'https://chat.example/u' }
                    client_id: site
                    client_authentication: none
                    scope: [identify]
    access_control: [{ path: ^/admin, roles: ROLE_ADMIN }]";
    let client = from_yaml(&World::default(), yaml, Bindings::new());
    assert_contains(
        client.get("/admin").await.brief(),
        "302 https://git.example/login/oauth/authorize?",
    );
    assert_eq!(
        parameter(
            &client.get("/login/with/chat").await.header("location"),
            "scope"
        ),
        "identify"
    );
    let twice = yaml.replace("chat:\n", "code:\n");
    assert_contains(
        assize::config::Loader::new()
            .load("security.yaml", &twice)
            .unwrap_err(),
        "duplicate mapping key `code`",
    );
}
