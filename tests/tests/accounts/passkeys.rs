//! Passkeys, with an authenticator that can misbehave.

use assize::http::{PasskeyLogin, SecondFactors};
use assize_tests::accounts::{Plan, Shop};
use assize_tests::assert_contains;
use assize_tests::authenticator::{Device, MAY_BE_SYNCED, PRESENT, SYNCED, VERIFIED};
use serde_json::json;

use crate::{NEW, listed, remove, set_up_app, with_passkeys};

const PAGE: &str = "/account/passkeys";

async fn holder(shop: &Shop, device: &mut Device) -> String {
    let guest = shop.guest();
    let answer = guest.enter_by(device).await;
    assert!(answer.status < 500, "{answer:?}");
    guest.who().await
}

async fn readers(shop: &Shop, device: Device) -> Device {
    shop.logged_in("reader").await.add_passkey(device).await
}

#[tokio::test]
async fn a_passkey_is_added_used_named_and_removed() {
    let shop = with_passkeys().await;
    let user = shop.logged_in("reader").await;
    let mut device = user.add_passkey(Device::default()).await;
    assert_contains(
        shop.mail_to("reader@example.com").await.text,
        "“Phone” was added",
    );
    // Two logins work although this device's signature counter stays at zero.
    assert_eq!(
        [
            holder(&shop, &mut device).await,
            holder(&shop, &mut device).await
        ],
        ["reader (2FA)"; 2]
    );
    let id = listed(&user, "passkeys").await.remove(0);
    let rename = async |name| {
        user.act(PAGE, &[("action", "rename"), ("id", &id), ("name", name)])
            .await
            .status
    };
    assert_eq!(
        [rename("two\nlines").await, rename("<b>Laptop").await],
        [422, 303]
    );
    assert_contains(user.get(PAGE).await.text, "&lt;b&gt;Laptop");
    assert_eq!(
        remove(&shop.logged_in("writer").await, "passkeys", &id).await,
        "303 /account/passkeys"
    );
    assert_eq!(holder(&shop, &mut device).await, "reader (2FA)");
    assert_eq!(
        remove(&user, "passkeys", &id).await,
        "303 /account/passkeys"
    );
    assert_contains(
        shop.mail_to("reader@example.com").await.subject,
        "was removed",
    );
    assert_eq!(holder(&shop, &mut device).await, "guest");
}

#[tokio::test]
async fn a_challenge_works_once_in_the_browser_that_asked_for_ten_minutes() {
    let shop = with_passkeys().await;
    let (mut device, browser, stranger) = (
        readers(&shop, Device::default()).await,
        shop.guest(),
        shop.guest(),
    );
    stranger.challenge().await;
    let signed = device.get(&browser.challenge().await);
    let copy = browser.copy().at("198.51.100.7");
    for client in [&stranger, &browser, &copy] {
        client.send_passkey(&signed).await;
    }
    assert_eq!(
        [stranger.who().await, browser.who().await, copy.who().await],
        ["guest", "reader (2FA)", "guest"]
    );
    let late = device.get(&stranger.challenge().await);
    shop.time.pass(600);
    assert_eq!(stranger.send_passkey(&late).await.brief(), "302 /login");
    assert_eq!(stranger.who().await, "guest");
}

#[tokio::test]
async fn a_wrong_answer_is_refused() {
    let shop = with_passkeys().await;
    let good = readers(
        &shop,
        Device {
            counter: 5,
            ..Device::default()
        },
    )
    .await;
    let writers = shop
        .logged_in("writer")
        .await
        .add_passkey(Device::default())
        .await;
    let changed = |change: &dyn Fn(&mut Device)| {
        let mut device = good.clone();
        change(&mut device);
        device
    };
    for mut wrong in [
        changed(&|it| it.origin = "https://shop.example.evil.example".to_owned()),
        changed(&|it| it.origin = "http://shop.example".to_owned()),
        changed(&|it| it.origin = "https://blog.shop.example".to_owned()),
        changed(&|it| it.counter = 4),
        changed(&|it| it.counter = 0),
        changed(&|it| it.flags = VERIFIED),
        changed(&|it| it.user_handle = writers.user_handle.clone()),
        changed(&|it| (it.id, it.user_handle) = (writers.id, writers.user_handle.clone())),
        Device::default(),
    ] {
        assert_eq!(holder(&shop, &mut wrong).await, "guest", "{wrong:?}");
    }
    assert_eq!(holder(&shop, &mut good.clone()).await, "reader (2FA)");
    assert_eq!(
        holder(&shop, &mut good.clone()).await,
        "guest",
        "a copy of the key"
    );
    for text in ["", "[]", "{\"id\":\"!\"}", &"[".repeat(5000)] {
        assert_eq!(
            shop.guest()
                .post("/login/passkey", &[("_passkey", text)])
                .await
                .status,
            400
        );
    }
}

#[tokio::test]
async fn a_registration_is_for_its_user_its_origin_and_a_new_passkey() {
    let shop = with_passkeys().await;
    let (reader, writer) = (
        shop.logged_in("reader").await,
        shop.logged_in("writer").await,
    );
    let mut device = reader.add_passkey(Device::default()).await;
    let options = reader.new_passkey_options().await;
    assert_eq!(options["user"]["id"], device.user_handle);
    assert_eq!(
        options["excludeCredentials"][0]["id"],
        device.clone().create(&options)["id"]
    );
    assert_eq!(
        writer
            .send_new_passkey(&Device::default().create(&options))
            .await
            .status,
        422
    );
    let mut elsewhere = Device {
        origin: "https://evil.example".to_owned(),
        ..Device::default()
    };
    assert_eq!(
        reader
            .send_new_passkey(&elsewhere.create(&options))
            .await
            .status,
        422
    );
    let mut same_id = Device {
        id: device.id,
        ..Device::default()
    };
    assert_eq!(
        writer
            .send_new_passkey(&same_id.create(&writer.new_passkey_options().await))
            .await
            .status,
        422
    );
    assert_eq!(
        [
            holder(&shop, &mut same_id).await,
            holder(&shop, &mut device).await
        ],
        ["guest", "reader (2FA)"]
    );
}

#[tokio::test]
async fn what_real_clients_have_sent_is_accepted() {
    let shop = with_passkeys().await;
    shop.sql("UPDATE people SET name = 'A Reader' WHERE name = 'reader'")
        .await;
    let (user, mut device) = (shop.logged_in("A Reader").await, Device::default());
    let mut made = device.create(&user.new_passkey_options().await);
    made["id"] = format!("{}==", made["id"].as_str().unwrap()).into();
    made["response"]["publicKey"] = "".into();
    made["response"]["transports"] = json!(["cable", "new"]);
    made["clientExtensionResults"] = json!({ "prf": { "enabled": true } });
    assert_eq!(user.send_new_passkey(&made).await.status, 303);
    assert_eq!(
        user.new_passkey_options().await["excludeCredentials"][0]["transports"],
        json!(["hybrid"])
    );
    for (flags, is_synced) in [(MAY_BE_SYNCED | SYNCED, true), (0, false)] {
        device.flags = PRESENT | VERIFIED | flags;
        assert_eq!(holder(&shop, &mut device).await, "A Reader (2FA)");
        assert_eq!(
            user.values(PAGE).await["passkeys"][0]["is_synced"],
            is_synced
        );
    }
}

#[tokio::test]
async fn a_key_that_had_no_pin_is_one_factor() {
    let shop = with_passkeys().await;
    let mut key = readers(&shop, Device::without_a_pin()).await;
    key.flags |= VERIFIED;
    let thief = shop.guest();
    thief.enter_by(&mut key).await;
    assert_eq!(
        [thief.who().await, thief.get("/vault").await.brief()],
        ["reader", "403"]
    );
    set_up_app(&shop, &shop.logged_in("reader").await).await;
    assert_eq!(thief.enter_by(&mut key).await.brief(), "302 /2fa");
    assert_eq!(thief.give_passkey(&mut key).await.brief(), "302 /2fa");
    assert_eq!(thief.who().await, "guest");
    let owner = shop.logged_in("reader").await;
    owner.give_passkey(&mut key).await;
    assert_eq!(owner.who().await, "reader (2FA)");
}

#[tokio::test]
async fn a_passkey_is_its_own_users_second_factor() {
    let shop = with_passkeys().await;
    let (user, mut writers) = (
        shop.logged_in("reader").await,
        shop.logged_in("writer")
            .await
            .add_passkey(Device::default())
            .await,
    );
    assert_eq!(user.get("/vault").await.brief(), "403");
    let mut device = user.add_passkey(Device::default()).await;
    assert_eq!(
        user.get("/vault")
            .header("accept", "text/html")
            .await
            .brief(),
        "302 /2fa"
    );
    assert_eq!(user.give_passkey(&mut writers).await.brief(), "302 /2fa");
    assert_eq!(user.give_passkey(&mut device).await.brief(), "302 /vault");
    set_up_app(&shop, &user).await;
    assert_eq!(holder(&shop, &mut device).await, "reader (2FA)");
    let second = shop.logged_in("reader").await;
    second.give_passkey(&mut writers).await;
    assert_eq!(second.who().await, "guest");
    second.give_passkey(&mut device).await;
    assert_eq!(second.who().await, "reader (2FA)");
}

#[tokio::test]
async fn a_passkey_answers_when_its_own_user_is_asked_again() {
    let shop = with_passkeys().await;
    let (user, mut writers) = (
        shop.logged_in("reader").await,
        shop.logged_in("writer")
            .await
            .add_passkey(Device::default())
            .await,
    );
    let mut device = user.add_passkey(Device::default()).await;
    shop.time.pass(3600);
    assert_eq!(
        user.get(PAGE).header("accept", "text/html").await.brief(),
        "302 /login"
    );
    assert_eq!(
        user.act(PAGE, &[("action", "options")]).await.brief(),
        "302 /login"
    );
    assert_eq!(user.enter_by(&mut writers).await.brief(), "302 /login");
    assert_eq!(
        user.enter_by(&mut device).await.brief(),
        "302 /account/passkeys"
    );
    assert_eq!(user.get(PAGE).await.status, 200);
}

#[tokio::test]
async fn removing_a_passkey_ends_the_logins_that_it_proved_and_no_others() {
    let shop = with_passkeys().await;
    let owner = shop.logged_in("reader").await;
    let mut lost = owner.add_passkey(Device::default()).await;
    shop.time.pass(1);
    let mut kept = owner.add_passkey(Device::default()).await;
    let [first, returned, second, other] = [(); 4].map(|()| shop.guest());
    first.enter_by(&mut lost).await;
    let cookie = first.copy();
    cookie.drop_session();
    returned.enter_by(&mut lost).await;
    returned.drop_session();
    assert_eq!(returned.who().await, "reader");
    second.enter("reader", assize_tests::users::PASSWORD).await;
    second.get("/vault").await;
    second.give_passkey(&mut lost).await;
    other.enter_by(&mut kept).await;
    let ids = listed(&owner, "passkeys").await;
    remove(&owner, "passkeys", &ids[0]).await;
    for client in [&first, &cookie, &returned, &second] {
        assert_eq!(client.who().await, "guest");
    }
    assert_eq!(
        [owner.who().await, other.who().await],
        ["reader", "reader (2FA)"]
    );
    assert_eq!(remove(&other, "passkeys", &ids[1]).await, "200 Passkeys");
    assert_eq!(other.who().await, "guest");
}

#[tokio::test]
async fn a_reset_removes_the_passkeys_that_are_not_kept_and_a_pending_login() {
    let shop = with_passkeys().await;
    let owner = shop.logged_in("reader").await;
    let mut own = owner.add_passkey(Device::default()).await;
    let kept = listed(&owner, "passkeys").await.remove(0);
    let (mut intruders, intruder) = (readers(&shop, Device::default()).await, shop.guest());
    let signed = intruders.get(&intruder.challenge().await);
    let link = shop.ask("/forgot-password", "reader").await;
    assert_eq!(
        shop.guest().values(&link).await["ways_in"]
            .as_array()
            .unwrap()
            .len(),
        2
    );
    shop.guest()
        .act(&link, &[("new_password", NEW), ("keep", &kept)])
        .await;
    intruder.send_passkey(&signed).await;
    assert_eq!(
        [intruder.who().await, holder(&shop, &mut own).await],
        ["guest", "reader (2FA)"]
    );
}

#[tokio::test]
async fn a_passkey_opens_no_namesakes_or_disabled_account_and_no_impersonator_adds_one() {
    let shop = with_passkeys().await;
    let mut device = readers(&shop, Device::default()).await;
    let admin = shop.logged_in("admin").await;
    admin
        .submit(
            "/_switch_user",
            "switch_user",
            &[("_switch_user", "reader")],
        )
        .await;
    assert_eq!(admin.who().await, "reader");
    assert_eq!(admin.act(PAGE, &[("action", "options")]).await.status, 403);
    shop.sql("UPDATE people SET enabled = FALSE").await;
    assert_eq!(holder(&shop, &mut device).await, "guest");
    shop.sql("UPDATE people SET enabled = TRUE, generation = 'second'")
        .await;
    assert_eq!(holder(&shop, &mut device).await, "guest");
}

#[tokio::test]
async fn a_passkey_does_not_meet_a_required_factor() {
    let plan = Plan::new().await.with(|it| it.passkeys());
    let is_required = std::sync::Arc::new(std::sync::atomic::AtomicBool::new(false));
    let read = is_required.clone();
    let factors = SecondFactors::new().recovery_codes(plan.accounts.recovery_codes());
    let factors = factors.required_for(
        move |_| read.load(std::sync::atomic::Ordering::SeqCst),
        "/account/authenticator",
    );
    let layer = plan
        .layer()
        .second_factors(factors)
        .firewall(plan.firewall());
    let shop = plan.open_behind(layer);
    let mut device = readers(&shop, Device::default()).await;
    is_required.store(true, std::sync::atomic::Ordering::SeqCst);
    let (by_passkey, by_password) = (shop.guest(), shop.guest());
    assert_eq!(
        by_passkey.enter_by(&mut device).await.brief(),
        "302 /account/authenticator"
    );
    assert_eq!(by_passkey.get("/account/authenticator").await.status, 200);
    assert_eq!(
        by_passkey.get("/vault").await.brief(),
        "302 /account/authenticator"
    );

    shop.time.pass(60);
    by_password
        .enter("reader", assize_tests::users::PASSWORD)
        .await;
    assert_eq!(
        by_password.get("/account/authenticator").await.brief(),
        "302 /2fa"
    );
    assert_eq!(by_password.get("/2fa").await.status, 200);
    let who = async |security: assize::Security| assize_tests::site::describe(&security);
    let own_routes = axum::Router::new().fallback(who).layer(shop.layer.clone());
    for (method, path) in [
        ("DELETE", "/2fa"),
        ("OPTIONS", "/2fa"),
        ("GET", "/2fa/"),
        ("PUT", "/2fa_check"),
    ] {
        let answer = by_password.on(&own_routes).request(method, path).await;
        assert_eq!(answer.text, "guest", "{method} {path}");
    }
    by_password.give_passkey(&mut device).await;
    assert_eq!(by_password.who().await, "guest");
    set_up_app(&shop, &by_password).await;
    assert_eq!(by_password.who().await, "reader (2FA)");
}

#[tokio::test]
async fn an_origin_that_browsers_would_refuse_fails_to_build() {
    let plan = Plan::new().await;
    for (login, fault) in [
        (PasskeyLogin::new("http://127.0.0.1:3000"), "use a name"),
        (PasskeyLogin::new("http://shop.example"), "https://"),
        (PasskeyLogin::new("shop.example"), "not a URL"),
        (
            PasskeyLogin::new("https://myshop.example").domain("shop.example"),
            "not at or below",
        ),
    ] {
        assert_contains(
            plan.layer()
                .firewall(plan.firewall().passkey_login(login))
                .build()
                .unwrap_err(),
            fault,
        );
    }
}

#[tokio::test]
async fn a_password_alone_adds_no_factor_beside_a_passkey() {
    let shop = with_passkeys().await;
    let mut device = readers(&shop, Device::default()).await;
    shop.time.pass(1);
    let user = shop.logged_in("reader").await;
    for page in [PAGE, "/account/authenticator"] {
        assert_eq!(user.get(page).await.brief(), "302 /2fa");
    }
    assert_eq!(
        user.act(PAGE, &[("action", "options")]).await.brief(),
        "302 /2fa"
    );
    user.give_passkey(&mut device).await;
    user.add_passkey(Device::default()).await;
}
