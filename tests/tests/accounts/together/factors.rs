//! Passkeys and second factors, with the other ways into an account.

use std::sync::Arc;

use tokio::sync::Barrier;

use super::*;

/// `reader` gets a code by text message.
struct Sms;

#[async_trait]
impl SecondFactor for Sms {
    fn is_set_up(&self, user: &dyn User) -> bool {
        user.identifier() == "1"
    }

    fn goes_by_mail(&self) -> Option<bool> {
        Some(false)
    }

    async fn verify(&self, _: &dyn User, code: &str) -> Result<bool, BoxError> {
        Ok(code == "424242")
    }
}

fn with_sms(plan: &Plan) -> SecondFactors {
    SecondFactors::new()
        .factor(Sms)
        .recovery_codes(plan.accounts.recovery_codes())
}

#[tokio::test]
async fn a_trusted_address_links_nothing_to_an_account_with_a_factor_of_ones_own() {
    let plan = plan().await;
    let factors = with_sms(&plan);
    let site = Site::with(plan, |it, main| it.firewall(main).second_factors(factors)).await;
    let guest = site.shop.guest();
    site.log_in(&guest, "reader").await;
    guest.get(SIGN_UP).await;
    assert_eq!(
        (&*guest.who().await, site.credentials("reader").await),
        ("guest", 0)
    );
    guest.give_code("424242").await;
    assert_eq!(
        (&*guest.who().await, site.credentials("reader").await),
        ("guest", 0)
    );
}

#[tokio::test]
async fn an_exempt_login_adds_no_passkey_beside_a_factor_of_ones_own() {
    let plan = plan().await;
    let firewall = plan.firewall().two_factor_exempt(["form_login"]);
    let layer = plan
        .layer()
        .firewall(firewall)
        .second_factors(with_sms(&plan));
    let shop = open(plan, layer);
    // With an app, the page asks for the code.
    set_up_app(&shop, &shop.logged_in("writer").await).await;
    let with_an_app = shop.logged_in("writer").await;
    assert_eq!(
        with_an_app.get("/account/passkeys").await.brief(),
        "302 /2fa"
    );

    let user = shop.logged_in("reader").await;
    assert_eq!(user.get("/account/passkeys").await.brief(), "302 /2fa");
}

#[tokio::test]
async fn a_password_alone_does_not_replace_a_passkey_by_way_of_the_address() {
    let shop = plan().await.open();
    shop.logged_in("reader")
        .await
        .add_passkey(Device::default())
        .await;
    shop.time.pass(3600);
    let user = shop.logged_in("reader").await;
    assert_ne!(user.get("/account/passkeys").await.status, 200);
    shop.mails().await;
    let fields = [("email", "second@example.com")];
    assert_eq!(user.act("/account/address", &fields).await.status, 302);
    assert!(shop.mails().await.is_empty());
}

#[tokio::test]
async fn a_reset_ends_a_passkeys_login_that_has_begun() {
    for keeps_all in [false, true] {
        let shop = plan().await.open();
        let (owner, waiting, asked) = (shop.logged_in("reader").await, shop.guest(), shop.guest());
        let mut device = owner.add_passkey(Device::without_a_pin()).await;
        let (secret, _) = set_up_app(&shop, &owner).await;
        assert_eq!(waiting.enter_by(&mut device).await.brief(), "302 /2fa");
        let signed = device.get(&asked.challenge().await);
        reset(&shop, "reader", keeps_all).await;
        waiting.give_code(&code_at(&secret, &shop.time)).await;
        asked.send_passkey(&signed).await;
        shop.time.pass(30);
        asked.give_code(&code_at(&secret, &shop.time)).await;
        let expected = if keeps_all { "reader (2FA)" } else { "guest" };
        assert_eq!(
            [waiting.who().await, asked.who().await],
            ["guest", expected]
        );
    }
}

#[tokio::test]
async fn removing_a_passkey_ends_a_login_that_has_since_changed_the_password() {
    let shop = plan().await.open();
    let first = shop.logged_in("reader").await;
    let mut lost = first.add_passkey(Device::default()).await;
    let lost_id = listed(&first, "passkeys").await.remove(0);
    let mut kept = first.add_passkey(Device::default()).await;
    let (finder, owner) = (shop.guest(), shop.guest());
    finder.enter_by(&mut lost).await;
    set_password(&finder, PASSWORD).await;
    owner.enter_by(&mut kept).await;
    let fields = [("action", "remove"), ("id", &*lost_id)];
    assert_eq!(owner.act("/account/passkeys", &fields).await.status, 303);
    let remembered = finder.copy();
    remembered.drop_session();
    assert_eq!([finder.who().await, remembered.who().await], ["guest"; 2]);
}

#[tokio::test]
async fn removing_a_passkey_ends_a_login_that_has_since_been_confirmed_by_mail() {
    let shop = plan().await.open();
    let first = shop.logged_in("reader").await;
    let mut lost = first.add_passkey(Device::default()).await;
    let lost_id = listed(&first, "passkeys").await.remove(0);
    let mut kept = first.add_passkey(Device::default()).await;
    remove_password(&first, PASSWORD).await;
    let (finder, owner) = (shop.guest(), shop.guest());
    finder.enter_by(&mut lost).await;
    shop.mails().await;
    finder.act("/account/confirm", &[]).await;
    let link = link_in(&shop.mail_to("reader@example.com").await.text);
    finder.act(&link, &[]).await;
    owner.enter_by(&mut kept).await;
    let fields = [("action", "remove"), ("id", &*lost_id)];
    assert_eq!(owner.act("/account/passkeys", &fields).await.status, 303);
    assert_eq!(finder.who().await, "guest");
}

#[tokio::test]
async fn a_new_secret_ends_a_login_by_passkey() {
    let shop = plan().await.open();
    let (owner, other) = (shop.logged_in("reader").await, shop.guest());
    let mut device = owner.add_passkey(Device::default()).await;
    other.enter_by(&mut device).await;
    assert_eq!(other.who().await, "reader (2FA)");
    set_up_app(&shop, &owner).await;
    assert_eq!(
        [other.who().await, owner.who().await],
        ["guest", "reader (2FA)"]
    );
}

#[tokio::test]
async fn ending_a_users_logins_ends_one_that_waits_for_its_code() {
    let shop = plan().await.open();
    let (secret, _) = set_up_app(&shop, &shop.logged_in("reader").await).await;
    let (earlier, later) = (shop.guest(), shop.guest());
    earlier.enter("reader", PASSWORD).await;
    shop.layer.end_sessions_of("main", "1").await.unwrap();
    later.enter("reader", PASSWORD).await;
    for (client, expected) in [(earlier, "guest"), (later, "reader (2FA)")] {
        client.give_code(&code_at(&secret, &shop.time)).await;
        assert_eq!(client.who().await, expected);
    }
}

/// Everyone gets a code by mail.
struct Mailed;

#[async_trait]
impl SecondFactor for Mailed {
    fn is_set_up(&self, _: &dyn User) -> bool {
        true
    }

    fn stamp(&self, user: &dyn User) -> Option<String> {
        user.downcast_ref::<Person>()?.email.clone()
    }

    fn goes_by_mail(&self) -> Option<bool> {
        Some(true)
    }

    async fn verify(&self, _: &dyn User, code: &str) -> Result<bool, BoxError> {
        Ok(code.starts_with("42"))
    }
}

async fn with_mailed_codes(exempt: &[&str]) -> Site {
    let plan = plan().await;
    let codes = plan.accounts.recovery_codes();
    let factors = SecondFactors::new().factor(Mailed).recovery_codes(codes);
    let finish = |layer: SecurityLayerBuilder, firewall: Firewall| {
        let firewall = firewall.two_factor_exempt(exempt.iter().copied());
        layer.second_factors(factors).firewall(firewall)
    };
    Site::with(plan, finish).await
}

async fn confirm_by_mail(shop: &Shop, user: &Client) {
    assert_eq!(user.get("/account/close").await.status, 302, "set-up");
    shop.mails().await;
    user.act("/account/confirm", &[]).await;
    let link = link_in(&shop.mail_to("new@example.com").await.text);
    user.act(&link, &[]).await;
}

#[tokio::test]
async fn a_mailed_link_confirms_a_login_that_is_exempt_from_a_mailed_code() {
    let site = with_mailed_codes(&["one"]).await;
    let (shop, first, user) = (&site.shop, site.shop.guest(), site.shop.guest());
    site.log_in(&first, "new").await;
    site.finish_sign_up(&first, "new").await;
    site.log_in(&user, "new").await;
    shop.time.pass(20 * 60);
    confirm_by_mail(shop, &user).await;
    assert_eq!(user.who().await, "new");
    assert_eq!(user.get("/account/close").await.status, 200);
}

#[tokio::test]
async fn a_user_whose_code_is_mailed_can_confirm_only_a_providers_login_by_mail() {
    let site = with_mailed_codes(&[]).await;
    let (shop, user) = (&site.shop, site.shop.guest());
    site.log_in(&user, "new").await;
    site.finish_sign_up(&user, "new").await;
    user.give_code("424242").await;
    let with_a_password = shop.guest();
    with_a_password.enter("reader", PASSWORD).await;
    with_a_password.give_code("424242").await;
    shop.time.pass(20 * 60);

    confirm_by_mail(shop, &user).await;
    assert_eq!(user.who().await, "new (2FA)");
    assert_eq!(user.get("/account/close").await.status, 200);

    let link = shop.ask("/login/link", "reader").await;
    assert_eq!(with_a_password.act(&link, &[]).await.status, 403);
    assert_eq!(with_a_password.who().await, "reader (2FA)");
    assert_eq!(by_mailbox(shop, "reader").await, "guest");
}

#[tokio::test]
async fn changing_the_address_back_revives_no_login_whose_code_was_mailed() {
    let shop = with_mailed_codes(&[]).await.shop;
    let log_in = async |code| {
        let client = shop.logged_in("reader").await;
        client.give_code(code).await;
        assert_eq!(client.who().await, "reader (2FA)", "set-up");
        client
    };
    let other = log_in("420").await;
    for (code, address) in [("421", "moved@example.com"), ("422", "reader@example.com")] {
        let owner = log_in(code).await;
        shop.mails().await;
        owner.act("/account/address", &[("email", address)]).await;
        let link = link_in(&shop.mail_to(address).await.text);
        assert_eq!(owner.act(&link, &[]).await.status, 200);
    }
    assert_eq!(other.who().await, "guest");
}

/// Accepts any code, once the test has passed the barrier twice.
struct Slow(Arc<Barrier>);

#[async_trait]
impl SecondFactor for Slow {
    fn is_set_up(&self, _: &dyn User) -> bool {
        true
    }

    fn goes_by_mail(&self) -> Option<bool> {
        Some(false)
    }

    async fn verify(&self, _: &dyn User, _: &str) -> Result<bool, BoxError> {
        self.0.wait().await;
        self.0.wait().await;
        Ok(true)
    }
}

#[tokio::test]
async fn ending_a_users_logins_ends_one_whose_code_is_being_checked() {
    for (ended_user, expected) in [("1", "guest"), ("2", "reader (2FA)")] {
        let (plan, barrier) = (plan().await, Arc::new(Barrier::new(2)));
        let factors = SecondFactors::new().factor(Slow(barrier.clone()));
        let factors = factors.recovery_codes(plan.accounts.recovery_codes());
        let layer = plan.layer().second_factors(factors);
        let layer = layer.firewall(plan.firewall());
        let shop = open(plan, layer);
        let user = shop.guest();
        user.enter("reader", PASSWORD).await;
        let meanwhile = async {
            barrier.wait().await;
            let ended = shop.layer.end_sessions_of("main", ended_user).await;
            barrier.wait().await;
            ended.unwrap();
        };
        tokio::join!(user.give_code("424242"), meanwhile);
        assert_eq!(user.who().await, expected);
    }
}

#[tokio::test]
async fn ending_a_trusted_browsers_session_ends_its_trust_however_it_logged_in() {
    for way in ["password", "passkey", "removed passkey", "cookie"] {
        let plan = plan().await;
        let factors = SecondFactors::new()
            .recovery_codes(plan.accounts.recovery_codes())
            .trust_browsers_for(std::time::Duration::from_secs(30 * 86_400));
        let layer = plan.layer().second_factors(factors);
        let layer = layer.firewall(plan.firewall());
        let shop = open(plan, layer);
        let first = shop.logged_in("reader").await;
        let mut device = first.add_passkey(Device::default()).await;
        let (_, codes) = set_up_app(&shop, &first).await;
        let laptop = shop.logged_in("reader").await;
        let fields = [("_auth_code", &*codes[0]), ("_trusted", "on")];
        laptop.submit("/2fa", "two_factor", &fields).await;
        shop.time.pass(86_400);
        laptop.drop_session();
        match way {
            "password" => drop(laptop.enter("reader", PASSWORD).await),
            "cookie" => {}
            _ => drop(laptop.enter_by(&mut device).await),
        }
        assert_ne!(laptop.who().await, "guest", "{way}");
        let (layer, user) = (&shop.layer, shop.person("reader").await);
        if way == "removed passkey" {
            // The session is gone, and with it the entry in the list.
            laptop.submit("/logout", "logout", &[]).await;
            let passkey = layer.credentials_of("main", &user).await.unwrap().remove(0);
            let removed = layer.remove_credential("main", &user, &passkey.id);
            removed.await.unwrap();
        } else {
            let latest = layer.sessions_of("main", "1").await.unwrap().remove(0);
            layer.end_session_of("main", "1", &latest.id).await.unwrap();
        }
        laptop.enter("reader", PASSWORD).await;
        assert_eq!(laptop.who().await, "guest", "{way}");
    }
}
