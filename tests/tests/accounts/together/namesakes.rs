//! A new user who gets the identifier of a closed account.

use super::*;

#[tokio::test]
async fn nothing_of_a_closed_account_opens_the_next_with_its_identifier() {
    for is_closed_by_its_user in [true, false] {
        let plan = plan().await;
        let jwt = jwt(&plan).refresh_tokens(RefreshTokens::new());
        let factors = SecondFactors::new()
            .recovery_codes(plan.accounts.recovery_codes())
            .trust_browsers_for(std::time::Duration::from_secs(86_400));
        let site = Site::with(plan, |layer, main| {
            layer
                .firewall(api(&jwt))
                .firewall(main)
                .second_factors(factors)
        })
        .await;
        let (shop, owner) = (&site.shop, site.shop.logged_in("admin").await);
        let pair = tokens(shop, "admin", PASSWORD).await;
        site.link(&owner, "other").await;
        let mut device = owner.add_passkey(Device::default()).await;
        let (secret, codes) = set_up_app(shop, &owner).await;
        let (trusted, waiting) = (shop.logged_in("admin").await, shop.logged_in("admin").await);
        let fields = [("_auth_code", &*codes[0]), ("_trusted", "on")];
        trusted.submit("/2fa", "two_factor", &fields).await;
        assert_eq!(trusted.who().await, "admin (2FA)");
        match is_closed_by_its_user {
            true => close(&owner).await,
            false => shop.sql("DELETE FROM people WHERE id = 3").await,
        }

        let namesake = register(shop, "admin").await;
        assert_eq!(shop.person("admin").await.id, 3);
        let body = json!({ "refresh_token": pair["refresh_token"] });
        assert_eq!(
            shop.guest().post_json("/token/refresh", body).await.status,
            401
        );
        assert_eq!(
            bearer(shop, "/api/who", pair["token"].as_str().unwrap()).await,
            "401"
        );
        let sessions = namesake.values("/account/sessions").await;
        assert_eq!(sessions["sessions"].as_array().unwrap().len(), 1);
        let (by_passkey, by_provider) = (shop.guest(), shop.guest());
        by_passkey.enter_by(&mut device).await;
        site.log_in(&by_provider, "other").await;
        set_up_app(shop, &namesake).await;
        waiting.give_code(&code_at(&secret, &shop.time)).await;
        assert_eq!(trusted.who().await, "guest");
        assert_eq!(trusted.enter("admin", NEW).await.brief(), "302 /2fa");
        trusted.give_code(&codes[1]).await;
        for client in [by_passkey, by_provider, waiting, trusted, owner] {
            assert_eq!(client.who().await, "guest");
        }
    }
}

#[tokio::test]
async fn a_new_user_does_not_inherit_the_wrong_codes_of_a_closed_account() {
    let shop = plan().await.open();
    let owner = shop.logged_in("admin").await;
    set_up_app(&shop, &owner).await;
    let clumsy = shop.logged_in("admin").await;
    for wrong in 0..5 {
        clumsy.give_code(&format!("00000{wrong}")).await;
    }
    close(&owner).await;
    let namesake = register(&shop, "newcomer").await;
    assert_eq!(shop.person("newcomer").await.id, 3);
    let (secret, _) = set_up_app(&shop, &namesake).await;
    let browser = shop.guest();
    browser.enter("newcomer", NEW).await;
    browser.give_code(&code_at(&secret, &shop.time)).await;
    let page = browser.get("/2fa").await.gist();
    assert_eq!(browser.who().await, "newcomer (2FA)", "{page}");
}

#[tokio::test]
async fn a_new_user_has_room_for_keys_after_one_who_had_a_hundred() {
    let shop = plan().await.open();
    let (old, key) = (shop.person("admin").await, || {
        NewApiKey::new("ci").scopes(["read"])
    });
    for _ in 0..100 {
        shop.keys.issue(&old, key()).await.unwrap();
    }
    shop.sql("DELETE FROM people WHERE id = 3").await;
    register(&shop, "newcomer").await;
    let new = shop.person("newcomer").await;
    assert_eq!(
        shop.keys
            .issue(&new, key())
            .await
            .err()
            .map(|it| it.to_string()),
        None
    );
}
