//! Forms that are sent twice, with the first response lost.

use super::*;

#[tokio::test]
async fn a_double_click_on_the_first_password_is_one_login() {
    let site = site_with(plain(), |it| it.max_sessions(2));
    let (phone, client) = (site.enter("user", &[]).await, site.client());
    site.pass(100);
    double_click(
        &client,
        &password_form(&client, &[("_remember_me", "on")]).await,
    )
    .await;
    assert_eq!([client.who().await, phone.who().await], ["user", "user"]);
}

#[tokio::test]
async fn a_double_click_on_the_password_keeps_a_guests_data() {
    for has_a_factor in [false, true] {
        let site = site_with(plain(), |it| it.list_sessions(true));
        if has_a_factor {
            site.give_a_factor();
        }
        let client = site.client();
        client.get("/note/kept").await;
        let [first, second] = double_click(&client, &password_form(&client, &[]).await).await;
        if has_a_factor {
            site.give(&client, &[]).await;
        }
        assert_eq!(
            (
                second,
                &*client.get("/note").await.text,
                site.listed().await
            ),
            (first, "kept", 1),
            "{has_a_factor}"
        );
    }
}

#[tokio::test]
async fn a_double_click_on_the_password_when_asked_again_keeps_the_login() {
    let site = site_with(plain(), |it| it.list_sessions(true));
    site.give_a_factor();
    let client = site.remembered("user").await;
    client.get("/note/kept").await;
    site.pass(1000);
    client.get("/very").await;
    let answers = double_click(&client, &password_form(&client, &[]).await).await;
    assert_eq!(answers, ["302 /2fa"; 2]);
    assert_eq!(
        [
            client.who().await,
            client.get("/note").await.text,
            after_a_restart(&client).await
        ],
        ["user", "kept", "user (remembered)"]
    );
}

#[tokio::test]
async fn a_double_click_on_a_link_for_one_use_logs_in() {
    let site = site_with(
        plain().login_link(LoginLink::new("/link").max_uses(1)),
        |it| it,
    );
    let (client, link) = (site.client(), site.link("user").await);
    client.get("/note/kept").await;
    let page = client.get(&link).await;
    let fields = [("_csrf_token", page.csrf_token(0))];
    let first = client.copy().post(&link, &fields).await.brief();
    let second = client.post(&link, &fields).await.brief();
    assert_eq!((second, &*client.who().await), (first, "user"));
}

#[tokio::test]
async fn a_double_click_on_a_password_with_its_code_logs_in() {
    let site = site_with(plain(), |it| it);
    site.give_a_factor();
    let client = site.client();
    let [first, second] = double_click(
        &client,
        &password_form(&client, &[("_auth_code", &site.code())]).await,
    )
    .await;
    assert_eq!((second, &*client.who().await), (first, "user"));
}

#[tokio::test]
async fn a_double_click_on_logout_has_one_result() {
    let site = site_with(plain(), |it| it.list_sessions(true));
    let client = site.remembered("user").await;
    let [first, second] = double_click(&client, &client.fill("/logout", "logout", &[]).await).await;
    assert_eq!((second, &*client.who().await), (first, "guest"));
}

#[tokio::test]
async fn a_double_click_on_a_password_change_works_in_every_set_up() {
    let mut wrong = Vec::new();
    for store in ["sql", "third party", "memory"] {
        for (name, strategy) in [
            ("migrate", SessionFixation::Migrate),
            ("invalidate", SessionFixation::Invalidate),
            ("none", SessionFixation::None),
        ] {
            let world = World::default();
            let sql = assize::backend::sql::SqlStore::new(assize_tests::services::sqlite().await)
                .clock(world.time.clock());
            sql.migrate().await.unwrap();
            let sessions = match store {
                "sql" => Sessions::new().store(sql.clone()),
                "memory" => {
                    Sessions::new().store(MemorySessions::default().clock(world.time.clock()))
                }
                _ => Sessions::new().store(assize_tests::flaky::Flaky::new(
                    MemorySessions::default().clock(world.time.clock()),
                )),
            };
            let site = site_in(
                world,
                firewall(RememberMe::new().token_provider(sql)).lazy(true),
                |it| {
                    it.sessions(sessions)
                        .session_fixation_strategy(strategy)
                        .list_sessions(store != "third party")
                },
            );
            let client = site.remembered("user").await;
            let answers = double_click(&client, &change_password(&client).await).await;
            let seen = (answers, client.who().await, after_a_restart(&client).await);
            if seen.0 != ["200 changed"; 2] || seen.1 != "user" || seen.2 != "user (remembered)" {
                wrong.push((store, name, seen));
            }
        }
    }
    assert_eq!(wrong, []);
}

#[tokio::test]
async fn a_repeat_after_the_login_was_ended_shows_no_recovery_codes() {
    let site = site_with(plain(), |it| it.list_sessions(true));
    let client = site.enter("user", &[]).await;
    let (form, old) = (site.turn_on(&client).await, client.copy());
    let first = client.send(&form).await.text;
    site.layer.end_sessions_of("main", "user").await.unwrap();
    let second = old.send(&form).await;
    assert!(second.status != 200 && second.text != first, "{second:?}");
}
