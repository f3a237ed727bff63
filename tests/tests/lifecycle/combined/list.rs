//! The session list stays in step with sessions and remember-me cookies.

use super::*;

#[tokio::test]
async fn a_flushed_session_leaves_the_list() {
    let site = site_with(plain(), |it| it.list_sessions(true));
    let client = site.enter("user", &[]).await;
    client.get("/flush").await;
    assert_eq!((&*client.who().await, site.listed().await), ("guest", 0));
}

#[tokio::test]
async fn a_cycled_session_can_be_ended() {
    let site = site_with(plain(), |it| it.list_sessions(true));
    let client = site.remembered("user").await;
    let copy = client.copy();
    client.get("/cycle").await;
    assert_eq!(site.listed().await, 1);
    client.log_out().await;
    assert_eq!((&*copy.who().await, site.listed().await), ("guest", 0));
}

#[tokio::test]
async fn a_logout_in_another_context_leaves_the_list_true() {
    let shop = Firewall::new("shop")
        .pattern("^/shop")
        .form_login(
            FormLogin::new()
                .login_path("/shop/login")
                .check_path("/shop/check"),
        )
        .logout(Logout::new().path("/shop/logout"));
    let world = World::default();
    let layer = world
        .layer(shop)
        .firewall(plain())
        .list_sessions(true)
        .build()
        .unwrap();
    let app = pages(&world)
        .route(
            "/shop/in",
            get(async |visit: Visit| {
                visit
                    .login(Credentials::proven_name("other"))
                    .await
                    .map(drop)
            }),
        )
        .route("/shop/out", get(async |visit: Visit| visit.logout().await))
        .layer(layer.clone());
    let client = Client::new(&app);
    client.log_in("user").await;
    client.get("/shop/in").await;
    client.get("/shop/out").await;
    let works = client.who().await == "user";
    assert_eq!(
        layer.sessions_of("main", "user").await.unwrap().len(),
        usize::from(works)
    );
}

#[tokio::test]
async fn an_exempt_logins_cookie_is_listed_only_if_it_works() {
    let site = site_with(with_links(), |it| it.list_sessions(true));
    site.give_a_factor();
    let client = site.by_link("user").await;
    client.get("/remember").await;
    site.pass(20_000);
    let listed = site.listed().await;
    assert_eq!(listed, usize::from(client.who().await != "guest"));
}

#[tokio::test]
async fn an_own_cookie_ends_with_its_login() {
    let mut wrong = Vec::new();
    for rotates in [false, true] {
        for ending in [
            "one",
            "all",
            "logout",
            "password",
            "password, then logins",
            "factor",
        ] {
            let site = site_with(firewall(own(rotates)), |it| it.max_sessions(2));
            let client = site.remembered("user").await;
            client.drop_session();
            assert_eq!(client.who().await, "user (remembered)");
            let copy = client.copy();
            match ending {
                "one" => site
                    .layer
                    .end_session_of("main", "user", &own_id(&client).await)
                    .await
                    .unwrap(),
                "all" => site.layer.end_sessions_of("main", "user").await.unwrap(),
                "logout" => {
                    client.set_cookie("REMEMBERME", "");
                    client.log_out().await;
                }
                "factor" => site.give_a_factor(),
                _ => site.set_password(),
            }
            for _ in 0..if ending == "password, then logins" {
                3
            } else {
                0
            } {
                site.client()
                    .log_in_with("user", &[("_password", "another")])
                    .await;
            }
            if after_a_restart(&copy).await != "guest" {
                wrong.push((rotates, ending));
            }
        }
    }
    assert_eq!(wrong, []);
}

#[tokio::test]
async fn an_own_cookie_ends_with_the_password_without_the_list() {
    let site = site_with(firewall(own(false)), |it| it);
    let client = site.remembered("user").await;
    site.set_password();
    assert_eq!(client.who().await, "guest");
}
