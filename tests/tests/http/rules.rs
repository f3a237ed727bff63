use std::any::Any;

use assize::http::{AccessRule, Channel, Firewall, HttpBasic, RequestInfo, Visit};
use assize::{
    AsyncVoter, Authorizer, AuthorizerBuilder, BoxError, Context, Strategy, Support, Vote,
    async_trait,
};
use assize_tests::assert_contains;
use assize_tests::client::Client;
use assize_tests::logs::Logs;
use assize_tests::site::{World, main_firewall, routes, rule, serve};
use assize_tests::users::PASSWORD;
use axum::routing::get;

/// Grants the attribute that the query's `grant` names, fails on `FAIL`, and denies the rest.
pub(crate) struct ByQuery(pub(crate) Support);

#[async_trait]
impl AsyncVoter for ByQuery {
    fn supports(&self) -> Support {
        self.0.clone()
    }

    async fn vote(
        &self,
        attribute: &str,
        subject: &(dyn Any + Send + Sync),
        _: &Context<'_>,
    ) -> Result<Vote, BoxError> {
        tokio::task::yield_now().await;
        let request = subject
            .downcast_ref::<RequestInfo>()
            .ok_or("the subject is no request")?;
        if attribute == "FAIL" {
            return Err("a private fault".into());
        }
        Ok(
            Vote::from(request.query("grant").as_deref() == Some(attribute))
                .because("a private reason"),
        )
    }
}

fn client(authorizer: AuthorizerBuilder, rule: AccessRule) -> Client {
    let layer = World::default().bare(authorizer.build().unwrap());
    Client::new(&serve(
        layer
            .firewall(Firewall::new("main").http_basic(HttpBasic::new()))
            .access_control(rule),
    ))
}

async fn as_user(client: &Client, url: &str) -> u16 {
    client.get(url).basic("user", PASSWORD).await.status
}

#[tokio::test]
async fn a_pattern_that_runs_out_of_steps_refuses() {
    let client = client(
        Authorizer::manual(),
        rule(r"^/(a|aa(?=a))+\1(?!x)b$", "ROLE_ADMIN"),
    );
    assert_eq!(client.get("/c").await.status, 200);
    assert_eq!(
        client.get(&format!("/{}!b", "a".repeat(200))).await.status,
        503
    );
}

#[tokio::test]
async fn a_possessive_repeat_gives_nothing_back() {
    let client = client(Authorizer::manual(), rule("^/a++[ab]$", "ROLE_ADMIN"));
    assert_eq!(
        (
            client.get("/aa").await.status,
            client.get("/aab").await.status
        ),
        (200, 401)
    );
}

#[tokio::test]
async fn get_covers_head_and_overrides_change_nothing() {
    let client = client(
        Authorizer::manual(),
        AccessRule::new().methods(["get"]).roles(["ROLE_ADMIN"]),
    );
    for (method, claimed, status) in [
        ("GET", "POST", 401),
        ("HEAD", "POST", 401),
        ("POST", "GET", 200),
    ] {
        let call = client
            .request(method, &format!("/x?_method={claimed}"))
            .header("x-http-method-override", claimed);
        assert_eq!(call.await.status, status);
    }
}

#[tokio::test]
async fn several_attributes_go_to_one_tally() {
    let voter = |names: &[&str]| ByQuery(Support::attributes(names));
    let unanimous = || Authorizer::manual().strategy(Strategy::Unanimous);
    let either = |names: [&str; 2]| AccessRule::new().roles(names);

    let two_voters = client(unanimous().voter(voter(&["A"])), either(["ROLE_USER", "A"]));
    assert_eq!(
        (
            as_user(&two_voters, "/").await,
            as_user(&two_voters, "/?grant=A").await
        ),
        (403, 200)
    );
    let one_voter = client(unanimous().voter(voter(&["A", "B"])), either(["A", "B"]));
    assert_eq!(
        (
            as_user(&one_voter, "/").await,
            as_user(&one_voter, "/?grant=B").await
        ),
        (403, 200)
    );
    assert_eq!(
        as_user(
            &client(unanimous(), either(["ROLE_ADMIN", "ROLE_USER"])),
            "/"
        )
        .await,
        200
    );

    let vetoed = client(
        Authorizer::manual().voter(ByQuery(Support::any().veto())),
        either(["ROLE_ADMIN", "ROLE_USER"]),
    );
    assert_eq!(as_user(&vetoed, "/?grant=ROLE_ADMIN").await, 403);
    let failing = client(
        Authorizer::manual().voter(voter(&["FAIL", "B"])),
        either(["FAIL", "B"]),
    );
    assert_eq!(as_user(&failing, "/?grant=B").await, 500);
}

#[tokio::test]
async fn a_veto_also_applies_to_a_public_rule() {
    let client = client(
        Authorizer::manual().voter(ByQuery(Support::any().veto())),
        rule("^/", "PUBLIC_ACCESS"),
    );
    assert_eq!(
        (
            as_user(&client, "/").await,
            as_user(&client, "/?grant=PUBLIC_ACCESS").await
        ),
        (403, 200)
    );
}

#[tokio::test]
async fn rules_apply_where_no_firewall_matches() {
    let world = World::default();
    let client = world.client(Firewall::new("api").pattern("^/api"));
    assert_eq!(
        (
            client.get("/admin").await.status,
            client.get("/x").await.status
        ),
        (403, 200)
    );

    let layer = world
        .layer(Firewall::new("static").pattern("^/css/").security(false))
        .deny_unmatched(true);
    let strict = Client::new(&serve(
        layer.access_control(rule("^/open", "PUBLIC_ACCESS")),
    ));
    for (path, status) in [("/x", 403), ("/open", 200), ("/css/a", 200)] {
        assert_eq!(strict.get(path).await.status, status);
    }
}

#[tokio::test]
async fn reasons_and_errors_stay_out_of_bodies() {
    for (attribute, status) in [("A", 403), ("FAIL", 500), ("UNHANDLED", 500)] {
        let client = client(
            Authorizer::manual().voter(ByQuery(Support::attributes(["A", "FAIL"]))),
            rule("^/", attribute),
        );
        for accept in ["text/html", "application/json"] {
            let answer = client
                .get("/")
                .basic("user", PASSWORD)
                .header("accept", accept)
                .await;
            assert_eq!(answer.status, status);
            assert!(!answer.text.contains("private"), "{}", answer.text);
        }
        assert_eq!(
            client.get("/").await.status,
            if status == 403 { 401 } else { 500 }
        );
    }
}

#[tokio::test]
async fn forwarded_headers_count_only_from_a_trusted_proxy() {
    let layer = World::default()
        .layer(Firewall::new("main"))
        .trusted_proxies(["10.0.0.0/8"]);
    let seen = async |visit: Visit| {
        let request = visit.request();
        format!(
            "{} {} {}",
            request.client_ip().unwrap(),
            request.is_secure(),
            request.host().unwrap()
        )
    };
    let app = routes()
        .route("/seen", get(seen))
        .layer(layer.build().unwrap());
    for (peer, chain, expected) in [
        ("192.0.2.1", "127.0.0.1", "200 192.0.2.1 false example.com"),
        (
            "10.0.0.1",
            "127.0.0.1, 198.51.100.7, 10.0.0.2",
            "200 198.51.100.7 true example.com",
        ),
        (
            "::ffff:10.0.0.1",
            "junk, [2001:db8::1]:80",
            "200 2001:db8::1 true example.com",
        ),
        ("10.0.0.1", "127.0.0.1, junk", "400"),
    ] {
        let call = Client::new(&app)
            .at(peer)
            .get("/seen")
            .header("x-forwarded-for", chain);
        assert_eq!(
            call.header("x-forwarded-proto", "https")
                .header("x-forwarded-host", "other.example")
                .await
                .brief(),
            expected
        );
    }
}

#[tokio::test]
async fn a_rule_that_needs_an_address_or_a_host_refuses_without_one() {
    let logs = Logs::capture();
    let by_address = client(
        Authorizer::manual(),
        rule("^/in", "ROLE_ADMIN").ips(["10.0.0.0/8"]),
    )
    .at("");
    assert_eq!(
        (
            by_address.get("/in").await.status,
            by_address.get("/out").await.status
        ),
        (500, 200)
    );
    assert_contains(logs.text(), "into_make_service_with_connect_info");

    let by_host = client(
        Authorizer::manual(),
        rule("^/", "ROLE_ADMIN").host(r"^admin\."),
    );
    for host in ["", "a@admin.example", "admin.example:99999", "ad min"] {
        assert_eq!(
            by_host.get("/").header("host", host).await.status,
            400,
            "{host}"
        );
    }
    assert_eq!(by_host.get("http://admin.example/").await.status, 400);
    let agreeing = by_host
        .get("http://admin.example/")
        .header("host", "Admin.Example");
    assert_eq!(agreeing.await.status, 401);
}

#[tokio::test]
async fn the_channel_is_put_right_before_credentials_are_read() {
    let client = client(
        Authorizer::manual(),
        AccessRule::new().requires_channel(Channel::Https),
    );
    assert_eq!(
        client.get("/a?b").basic("user", "wrong").await.brief(),
        "301 https://example.com/a?b"
    );
    assert_eq!(
        client
            .post("/a", &[])
            .header("host", "example.com:8080")
            .await
            .brief(),
        "308 https://example.com/a"
    );
}

#[tokio::test]
async fn menus_can_ask_the_rules() {
    let layer = World::default().layer(main_firewall()).build().unwrap();
    assert_eq!(
        layer.rules().next().unwrap().to_string(),
        "path ^/admin: ROLE_ADMIN"
    );
    let menu = async |visit: Visit| {
        format!(
            "{:?}",
            [
                visit.may_open("/admin").await.unwrap(),
                visit.may_open("/account?a#b").await.unwrap()
            ]
        )
    };
    let client = Client::new(&routes().route("/menu", get(menu)).layer(layer));
    assert_eq!(client.get("/menu").await.text, "[false, false]");
    client.log_in("user").await;
    assert_eq!(client.get("/menu").await.text, "[false, true]");
}

#[tokio::test]
async fn may_open_judges_its_url_as_a_get_whatever_the_current_request() {
    let ask = async |visit: Visit| visit.may_open("/%61dmin").await.unwrap().to_string();
    let layer = World::default().bare(Authorizer::manual().build().unwrap());
    let layer = layer.access_control(rule("^/admin", "ROLE_ADMIN").methods(["GET"]));
    let app = routes()
        .route("/ask", axum::routing::post(ask))
        .layer(layer.build().unwrap());
    assert_eq!(Client::new(&app).post("/ask", &[]).await.text, "false");
}
