use assize_accounts::{Field, Registration};
use assize_tests::accounts::{Plan, Shop, link_in};
use assize_tests::assert_contains;
use assize_tests::users::PASSWORD;

use crate::{DEAD, NEW, entering, register};

const ADDRESS: &str = "O'New+shop@example.com";
const SENT: &str = "200 Check your mail";

#[tokio::test]
async fn an_account_exists_once_its_link_is_used_and_not_before() {
    let (shop, users) = (Shop::open().await, "SELECT COUNT(*) FROM people");
    let browser = shop.guest();
    assert_eq!(register(&browser, "newcomer", ADDRESS, NEW).await, SENT);
    let link = link_in(&shop.mail_to(ADDRESS).await.text);
    assert_eq!(entering(&shop, "newcomer", NEW).await, "guest");
    for scanner in ["GET", "HEAD"] {
        assert_eq!(shop.guest().request(scanner, &link).await.status, 200);
    }
    assert_eq!(shop.count(users).await, 3);

    assert_eq!(browser.act(&link, &[]).await.gist(), "200 Address verified");
    assert_eq!(browser.who().await, "newcomer");
    assert_eq!(entering(&shop, "newcomer", NEW).await, "newcomer");
    assert_eq!(
        shop.guest().act(&link, &[("password", NEW)]).await.gist(),
        DEAD
    );
    assert_eq!(shop.count("SELECT COUNT(*) FROM people WHERE verified AND role = 'ROLE_USER' AND LENGTH(generation) = 32").await, 1);
}

#[tokio::test]
async fn a_strangers_registration_holds_nothing_and_gives_its_maker_nothing() {
    let shop = Shop::open().await;
    let (stranger, owner) = (shop.guest(), shop.guest());
    register(&stranger, "newcomer", ADDRESS, "the stranger knows this").await;
    let planted = link_in(&shop.mail_to(ADDRESS).await.text);
    assert_contains(
        owner.act(&planted, &[]).await.gist(),
        "422 That is not the password",
    );
    assert_contains(
        owner.act(&planted, &[("password", NEW)]).await.gist(),
        "422 That is not the password",
    );

    assert_eq!(register(&owner, "newcomer", ADDRESS, NEW).await, SENT);
    let link = link_in(&shop.mail_to(ADDRESS).await.text);
    assert_eq!(stranger.act(&planted, &[]).await.gist(), DEAD);
    // The owner reads the mail on another device.
    assert_eq!(
        shop.guest().act(&link, &[("password", NEW)]).await.status,
        200
    );
    assert_eq!(stranger.who().await, "guest");
    assert_eq!(
        entering(&shop, "newcomer", "the stranger knows this").await,
        "guest"
    );
    assert_eq!(entering(&shop, "newcomer", NEW).await, "newcomer");
}

#[tokio::test]
async fn whoever_verifies_first_gets_the_name_and_the_other_chooses_anew() {
    let shop = Shop::open().await;
    let (slow, quick) = (shop.guest(), shop.guest());
    register(&slow, "Newcomer", "slow@example.com", NEW).await;
    let late = link_in(&shop.mail_to("slow@example.com").await.text);
    register(&quick, "newcomer", ADDRESS, NEW).await;
    quick
        .act(&link_in(&shop.mail_to(ADDRESS).await.text), &[])
        .await;

    assert_contains(
        slow.get(&late).await.text,
        "Someone has taken the name Newcomer",
    );
    assert_eq!(slow.act(&late, &[]).await.gist(), "422 That name is taken.");
    assert_eq!(
        slow.act(&late, &[("name", "ADMIN")]).await.gist(),
        "422 That name is taken."
    );
    slow.act(&late, &[("name", "latecomer")]).await;
    assert_eq!(
        [slow.who().await, quick.who().await],
        ["latecomer", "newcomer"]
    );
}

#[tokio::test]
async fn a_lost_link_is_sent_again_and_expires() {
    let shop = Shop::open().await;
    let browser = shop.guest();
    register(&browser, "newcomer", ADDRESS, NEW).await;
    let lost = link_in(&shop.mail_to(ADDRESS).await.text);
    for address in [
        &*ADDRESS.to_uppercase(),
        "nobody@example.com",
        "reader@example.com",
    ] {
        assert_eq!(
            browser
                .act("/register/resend", &[("email", address)])
                .await
                .gist(),
            SENT
        );
    }
    let link = link_in(&shop.mail_to(ADDRESS).await.text);
    assert_eq!(browser.get(&lost).await.gist(), DEAD);
    shop.time.pass(86_399);
    assert_eq!(browser.get(&link).await.status, 200);
    shop.time.pass(1);
    assert_eq!(browser.get(&link).await.gist(), DEAD);
}

#[tokio::test]
async fn an_address_with_an_account_gets_a_notice_and_no_link() {
    let shop = Shop::open().await;
    assert_eq!(
        register(&shop.guest(), "newcomer", "READER@example.com", NEW).await,
        SENT
    );
    shop.guest()
        .act("/register/resend", &[("email", "reader@example.com")])
        .await;
    let mails = shop.mails().await;
    assert_eq!(mails.len(), 2);
    for mail in mails {
        assert_contains(mail.subject, "already");
        assert!(!mail.text.contains("token") && !mail.text.contains("newcomer"));
    }
    assert_eq!(entering(&shop, "reader", PASSWORD).await, "reader");
}

#[tokio::test]
async fn bad_input_is_named_and_sends_nothing() {
    let (shop, long) = (Shop::open().await, "n".repeat(300));
    for (name, address, password, problem) in [
        ("_exit", ADDRESS, NEW, "A name has"),
        (&long, ADDRESS, NEW, "A name has"),
        ("аdmin", ADDRESS, NEW, "A name has"),
        ("Reader", ADDRESS, NEW, "That name is taken."),
        (
            "newcomer",
            "a@example.com\r\nBcc: b@example.com",
            NEW,
            "not an e-mail",
        ),
        (
            "newcomer",
            "a@example.com,b@example.com",
            NEW,
            "not an e-mail",
        ),
        ("newcomer", "\"a\"@example.com", NEW, "not an e-mail"),
        ("newcomer", "a\0@example.com", NEW, "not an e-mail"),
        (
            "newcomer",
            &format!("{long}@example.com"),
            NEW,
            "not an e-mail",
        ),
        ("newcomer", ADDRESS, "short", "at least 8"),
        ("newcomer", ADDRESS, "iloveyou", "first that anyone"),
        ("newcomer", ADDRESS, "Newcomer27", "mostly your name"),
        ("newcomer", ADDRESS, "fernhill-shop", "mostly your name"),
        ("newcomer", ADDRESS, ADDRESS, "mostly your name"),
    ] {
        let answer = register(&shop.guest(), name, address, password).await;
        assert!(
            answer.starts_with("422 ") && answer.contains(problem),
            "{name} {address} {password}: {answer}"
        );
    }
    assert!(shop.mails().await.is_empty());
}

#[tokio::test]
async fn extra_fields_are_checked_kept_on_an_error_and_stored() {
    let no_rivals = |text: &str| (text != "Rival").then_some(()).ok_or("Not you.".to_owned());
    let registration = Registration::new()
        .field(
            Field::text("company", "Company")
                .max_length(30)
                .check(no_rivals),
        )
        .field(Field::choice(
            "plan",
            "Plan",
            [("free", "Free"), ("team", "Team")],
        ))
        .field(Field::checkbox("news", "Send me news"))
        .field(Field::consent("terms", "I agree"));
    let shop = Plan::new()
        .await
        .with(|it| it.registration(registration))
        .open();
    let (browser, company) = (shop.guest(), "<b>'); DROP TABLE people");
    let good = [
        ("name", "newcomer"),
        ("email", ADDRESS),
        ("password", NEW),
        ("company", company),
        ("plan", "team"),
        ("news", "on"),
        ("terms", "on"),
        ("role", "ROLE_ADMIN"),
    ];
    for (wrong, problem) in [
        (("company", " "), "Fill in “Company”."),
        (("company", "Rival"), "Not you."),
        (
            ("company", "a\nb"),
            "“Company” takes one line of at most 30 characters.",
        ),
        (("plan", "gold"), "Fill in “Plan”."),
        (("terms", ""), "Tick “I agree” to go on."),
    ] {
        let answer = browser
            .act("/register", &[&good[..], &[wrong]].concat())
            .await;
        assert_eq!(answer.gist(), format!("422 {problem}"));
        assert_contains(&answer.text, "value=\"newcomer\"");
        assert!(!answer.text.contains("<b>") && !answer.text.contains(NEW));
    }
    browser.act("/register", &good).await;
    browser
        .act(&link_in(&shop.mail_to(ADDRESS).await.text), &[])
        .await;
    let select =
        sqlx::query_as("SELECT company, plan, news, role FROM people WHERE name = 'newcomer'");
    let stored: (String, String, bool, String) = select.fetch_one(&shop.pool).await.unwrap();
    assert_eq!(
        stored,
        (company.into(), "team".into(), true, "ROLE_USER".into())
    );
}

#[tokio::test]
async fn guesses_at_a_registrations_password_are_limited() {
    let shop = Shop::open().await;
    register(&shop.guest(), "newcomer", ADDRESS, NEW).await;
    let link = link_in(&shop.mail_to(ADDRESS).await.text);
    for _ in 0..5 {
        assert_eq!(
            shop.guest()
                .act(&link, &[("password", "a guess")])
                .await
                .status,
            422
        );
    }
    assert_eq!(
        shop.guest().act(&link, &[("password", NEW)]).await.status,
        429
    );
}
