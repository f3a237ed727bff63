//! `Visit::recheck` on connections that outlast their request.

use super::*;

#[tokio::test]
async fn a_basic_connection_ends_when_its_user_must_have_a_factor() {
    let site = site_with(
        Firewall::new("main")
            .stateless(true)
            .http_basic(HttpBasic::new()),
        |it| it.second_factors(for_admins()),
    );
    let socket = site
        .open(site.client().get("/socket").basic("user", PASSWORD))
        .await;
    site.world
        .members
        .change("user", |user| user.roles.push("ROLE_ADMIN"));
    assert_eq!(
        site.client()
            .get("/who")
            .basic("user", PASSWORD)
            .await
            .status,
        401
    );
    assert_eq!(who(&socket).await, None);
}

#[tokio::test]
async fn a_connection_outlasts_a_new_id() {
    let mut seen = Vec::new();
    for path in ["/refresh", "/cycle"] {
        let site = site_with(plain(), |it| it.list_sessions(true));
        let client = site.enter("user", &[]).await;
        let socket = site.open(client.get("/socket")).await;
        client.get(path).await;
        for _ in 0..3 {
            assert_eq!(client.who().await, "user");
            seen.push(who(&socket).await.is_some());
            site.pass(1000);
        }
    }
    assert_eq!(seen, [true; 6]);
}

#[tokio::test]
async fn a_recheck_on_a_lazy_firewall_does_not_use_up_the_cookie() {
    for (kind, cookie) in [("stored", stored()), ("own", own(true))] {
        let site = site_with(firewall(cookie).lazy(true), |it| it);
        let client = site.remembered("user").await;
        client.drop_session();
        site.pass(600);
        who(&site.open(client.get("/socket")).await).await;
        site.pass(600);
        assert_eq!(client.who().await, "user (remembered)", "{kind}");
    }
}

#[tokio::test]
async fn a_connection_on_a_lazy_firewall_ends_with_a_logout_or_a_flush() {
    for flushes in [false, true] {
        let site = site_with(plain().lazy(true), |it| it);
        let client = site.enter("user", &[]).await;
        let socket = site.open(client.get("/socket")).await;
        assert!(who(&socket).await.is_some());
        if flushes {
            client.get("/flush").await;
        } else {
            client.log_out().await;
        }
        assert_eq!(who(&socket).await, None);
    }
}
