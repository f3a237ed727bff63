//! Linking identities, and first logins at a provider.

use assize::authentication::{
    NewUser, UserChange, UserKey, UserProvider, UserRow, UserTable, Written,
};
use assize::backend::sql::SqlProvider;
use assize::http::{OidcLogin, SameSite, Sessions};
use assize::{BoxError, async_trait};
use assize_accounts::Accounts;
use assize_tests::accounts::{ORIGIN, Person, Plan, Shop, link_in};
use assize_tests::assert_contains;
use assize_tests::client::{Answer, Client};
use assize_tests::provider::Provider;
use serde_json::{Value, json};

use crate::{NEW, listed, remove, set_up_app};

const PAGE: &str = "/account/identities";
const SIGN_UP: &str = "/register/identity";

/// With the providers `one` and `two`.
struct Site {
    shop: Shop,
    providers: [Provider; 2],
}

impl Site {
    async fn open(change: impl FnOnce(Accounts) -> Accounts) -> Self {
        Self::with_cookie(SameSite::Lax, change).await
    }

    async fn with_cookie(samesite: SameSite, change: impl FnOnce(Accounts) -> Accounts) -> Self {
        let plan = Plan::new().await.with(|it| change(it.linked_identities()));
        Self::of(plan, samesite).await
    }

    async fn of(plan: Plan, samesite: SameSite) -> Self {
        let providers = [
            Provider::start(&plan.time).await,
            Provider::start(&plan.time).await,
        ];
        let login = |index: usize, name| {
            OidcLogin::new(providers[index].as_configured(), "site").name(name)
        };
        let layer = plan.layer().sessions(Sessions::new().samesite(samesite));
        let layer = layer.firewall(
            plan.firewall()
                .oidc_login(login(0, "one"))
                .oidc_login(login(1, "two")),
        );
        Self {
            shop: plan.open_behind(layer),
            providers,
        }
    }

    async fn way_back(&self, client: &Client, start: &str, claims: Value) -> String {
        self.providers[usize::from(start.starts_with("two"))]
            .visit(client, &format!("/login/with/{start}"), claims)
            .await
    }

    async fn log_in(&self, client: &Client, provider: &str, claims: Value) -> Answer {
        client
            .get(&self.way_back(client, provider, claims).await)
            .await
    }

    async fn holder(&self, provider: &str, subject: &str) -> String {
        let guest = self.shop.guest();
        self.log_in(&guest, provider, json!({ "sub": subject }))
            .await;
        guest.who().await
    }

    /// Logs in at provider `one` to link `subject`. Returns the id that the page asks to confirm.
    async fn prove(&self, client: &Client, subject: &str) -> String {
        let answer = self
            .log_in(
                client,
                &format!("one?link={PAGE}"),
                json!({ "sub": subject }),
            )
            .await;
        assert_eq!(answer.brief(), format!("302 {PAGE}"));
        client.values(PAGE).await["new_identity"]["id"]
            .as_str()
            .unwrap()
            .to_owned()
    }

    async fn link(&self, client: &Client, subject: &str) -> String {
        confirm(client, &self.prove(client, subject).await).await
    }
}

async fn confirm(client: &Client, id: &str) -> String {
    client
        .act(PAGE, &[("action", "link"), ("id", id)])
        .await
        .gist()
}

async fn sign_up(client: &Client, address: &str) -> String {
    let id = client.values(SIGN_UP).await["identity"]["id"]
        .as_str()
        .unwrap()
        .to_owned();
    client
        .act(
            SIGN_UP,
            &[("identity", &id), ("name", "newcomer"), ("email", address)],
        )
        .await
        .gist()
}

fn with_address(address: &str, is_verified: bool) -> Value {
    json!({ "sub": "7", "email": address, "email_verified": is_verified })
}

#[tokio::test]
async fn an_identity_is_an_issuer_with_a_subject() {
    let site = Site::open(|it| it).await;
    let user = site.shop.logged_in("reader").await;
    assert_eq!(
        [
            site.holder("one", "reader").await,
            site.holder("one", "1").await
        ],
        ["guest"; 2]
    );
    assert_eq!(site.link(&user, "7").await, format!("303 {PAGE}"));
    assert_contains(
        site.shop.mail_to("reader@example.com").await.text,
        "one (7) was linked",
    );
    assert_eq!(
        [site.holder("one", "7").await, site.holder("two", "7").await],
        ["reader", "guest"]
    );
    assert_eq!(
        site.link(&site.shop.logged_in("writer").await, "7").await,
        "409 That account is linked to a user already."
    );
    let browser = site.shop.guest();
    site.log_in(&browser, "one", json!({ "sub": "7" })).await;
    remove(&user, "identities", &listed(&user, "identities").await[0]).await;
    assert_eq!(
        [
            browser.who().await,
            site.holder("one", "7").await,
            user.who().await
        ],
        ["guest", "guest", "reader"]
    );
}

#[tokio::test]
async fn linking_never_turns_into_a_login_a_new_account_or_another_users_link() {
    let site = Site::open(|it| it.sign_up_by_provider()).await;
    site.link(&site.shop.logged_in("writer").await, "writers")
        .await;
    for subject in ["writers", "new"] {
        let user = site.shop.logged_in("reader").await;
        let back = site
            .way_back(
                &user,
                &format!("one?link={PAGE}"),
                json!({ "sub": subject }),
            )
            .await;
        user.submit("/logout", "logout", &[]).await;
        assert_eq!(user.get(&back).await.brief(), format!("302 {PAGE}"));
        assert_eq!(
            (&*user.who().await, user.get(SIGN_UP).await.status),
            ("guest", 400)
        );
        user.enter("admin", assize_tests::users::PASSWORD).await;
        assert_eq!(user.values(PAGE).await["new_identity"], Value::Null);
    }
    let guest = site.shop.guest();
    site.log_in(&guest, "one", json!({ "sub": "new" })).await;
    let id = guest.values(SIGN_UP).await["identity"]["id"]
        .as_str()
        .unwrap()
        .to_owned();
    guest.enter("reader", assize_tests::users::PASSWORD).await;
    assert_eq!(
        confirm(&guest, &id).await,
        "409 Log in at the identity provider again."
    );
}

#[tokio::test]
async fn linking_needs_a_recent_login() {
    let site = Site::open(|it| it).await;
    let user = site.shop.logged_in("reader").await;
    let id = site.prove(&user, "7").await;
    site.shop.time.pass(600);
    assert_eq!(
        [confirm(&user, &id).await, site.holder("one", "7").await],
        ["302 /login", "guest"]
    );
}

#[tokio::test]
async fn an_account_made_by_a_provider_gets_no_reset_though_it_is_not_managed_elsewhere() {
    let site = Site::open(|it| {
        let it = it.sign_up_by_provider().trust_addresses_of("one");
        it.managed_elsewhere(|_| false)
    })
    .await;
    let (shop, user) = (&site.shop, site.shop.guest());
    site.log_in(&user, "one", with_address("newcomer@example.com", true))
        .await;
    sign_up(&user, "newcomer@example.com").await;
    assert_eq!(user.who().await, "newcomer");
    shop.mails().await;
    let fields = [("email", "newcomer@example.com")];
    shop.guest().act("/forgot-password", &fields).await;
    assert_eq!(shop.mails().await.len(), 0);
}

#[tokio::test]
async fn a_first_login_makes_an_account_once_its_address_is_verified_in_that_browser() {
    let site = Site::open(|it| it.sign_up_by_provider()).await;
    let (shop, user) = (&site.shop, site.shop.guest());
    assert_eq!(
        site.log_in(&user, "one", with_address("newcomer@example.com", true))
            .await
            .brief(),
        format!("302 {SIGN_UP}")
    );
    assert_eq!(
        sign_up(&user, "newcomer@example.com").await,
        "200 Check your mail"
    );
    let link = link_in(&shop.mail_to("newcomer@example.com").await.text);
    // The mailbox's owner must not get an account that a stranger's identity opens.
    let owner = shop.guest();
    site.log_in(&owner, "two", json!({ "sub": "7" })).await;
    assert_eq!(
        [
            shop.guest().act(&link, &[]).await.status,
            owner.act(&link, &[]).await.status
        ],
        [403; 2]
    );
    assert_eq!(user.act(&link, &[]).await.status, 200);
    assert_eq!(
        [user.who().await, site.holder("one", "7").await],
        ["newcomer"; 2]
    );
    shop.guest()
        .act("/forgot-password", &[("email", "newcomer@example.com")])
        .await;
    assert_eq!(shop.mails().await.len(), 0);
}

#[tokio::test]
async fn a_login_without_a_time_is_not_recent_and_is_confirmed_by_mail() {
    let site = Site::open(|it| it.sign_up_by_provider().trust_addresses_of("one")).await;
    let user = site.shop.guest();
    site.log_in(&user, "one", with_address("newcomer@example.com", true))
        .await;
    assert_eq!(
        sign_up(&user, "newcomer@example.com").await,
        "200 Address verified"
    );
    assert_eq!(user.get(PAGE).await.brief(), "302 /login");
    site.log_in(&user, "one", json!({ "sub": "7" })).await;
    assert_eq!(user.get(PAGE).await.brief(), "302 /login");
    let page = user.values("/login").await;
    assert_eq!(
        (
            &page["confirms_by_mail"],
            page["providers"].as_array().unwrap().len()
        ),
        (&json!(true), 1)
    );
    user.act("/account/confirm", &[]).await;
    user.act(
        &link_in(&site.shop.mail_to("newcomer@example.com").await.text),
        &[],
    )
    .await;
    let id = listed(&user, "identities").await.remove(0);
    assert_eq!(&remove(&user, "identities", &id).await[..3], "409");
    site.shop.time.pass(600);
    site.log_in(
        &user,
        "one",
        json!({ "sub": "7", "auth_time": site.shop.time.now() }),
    )
    .await;
    assert_eq!(user.get(PAGE).await.status, 200);
}

#[tokio::test]
async fn an_address_links_only_if_it_is_trusted_and_verified_on_both_sides() {
    let site = Site::open(|it| it.sign_up_by_provider().trust_addresses_of("one")).await;
    site.shop
        .sql("UPDATE people SET verified = FALSE WHERE name = 'writer'")
        .await;
    set_up_app(&site.shop, &site.shop.logged_in("admin").await).await;
    for (subject, (provider, name, is_verified, expected)) in [
        ("two", "reader", true, "guest"),
        ("one", "reader", false, "guest"),
        ("one", "writer", true, "guest"),
        ("one", "admin", true, "guest"),
        ("one", "reader", true, "reader"),
    ]
    .into_iter()
    .enumerate()
    {
        let guest = site.shop.guest();
        site.log_in(&guest, provider, json!({ "sub": subject.to_string(), "email": format!("{name}@example.com"), "email_verified": is_verified })).await;
        guest.get(SIGN_UP).await;
        assert_eq!(guest.who().await, expected, "{provider} {name}");
    }
    assert_eq!(
        site.shop
            .count("SELECT COUNT(*) FROM assize_records WHERE state LIKE '%issuer%'")
            .await,
        1
    );
    site.shop.mails().await;
    let stranger = site.shop.guest();
    site.log_in(&stranger, "two", with_address("reader@example.com", true))
        .await;
    assert_eq!(
        sign_up(&stranger, "reader@example.com").await,
        "200 Check your mail"
    );
    assert_contains(
        site.shop.mail_to("reader@example.com").await.subject,
        "already",
    );
}

#[tokio::test]
async fn a_trusted_address_links_nothing_to_an_account_with_a_passkey() {
    let site = Site::open(|it| it.passkeys().trust_addresses_of("one")).await;
    let user = site.shop.logged_in("reader").await;
    user.add_passkey(Default::default()).await;
    let guest = site.shop.guest();
    site.log_in(&guest, "one", with_address("reader@example.com", true))
        .await;
    assert_eq!(guest.get(SIGN_UP).await.status, 409);
    assert_eq!(guest.who().await, "guest");
    assert!(listed(&user, "identities").await.is_empty());
}

#[tokio::test]
async fn a_trusted_address_does_not_log_in_with_a_proof_from_before_a_reset() {
    for (is_reset, expected) in [(false, "reader"), (true, "guest")] {
        let site = Site::open(|it| it.trust_addresses_of("one")).await;
        let (shop, guest) = (&site.shop, site.shop.guest());
        site.log_in(&guest, "one", with_address("reader@example.com", true))
            .await;
        shop.time.pass(1);
        if is_reset {
            let link = shop.ask("/forgot-password", "reader").await;
            shop.guest().act(&link, &[("new_password", NEW)]).await;
        }
        guest.get(SIGN_UP).await;
        assert_eq!(guest.who().await, expected);

        site.log_in(&guest, "one", with_address("reader@example.com", true))
            .await;
        guest.get(SIGN_UP).await;
        assert_eq!(guest.who().await, "reader", "a new proof counts");
    }
}

#[tokio::test]
async fn an_identity_passes_no_second_factor_and_outlives_no_reset_or_account() {
    let site = Site::open(|it| it).await;
    let (shop, user, writer) = (
        &site.shop,
        site.shop.logged_in("reader").await,
        site.shop.logged_in("writer").await,
    );
    site.link(&user, "7").await;
    set_up_app(shop, &user).await;
    assert_eq!(
        site.log_in(&shop.guest(), "one", json!({ "sub": "7" }))
            .await
            .brief(),
        "302 /2fa"
    );
    shop.guest()
        .act(
            &shop.ask("/forgot-password", "reader").await,
            &[("new_password", NEW)],
        )
        .await;
    assert_eq!(
        site.log_in(&shop.guest(), "one", json!({ "sub": "7" }))
            .await
            .brief(),
        "302 /login"
    );
    site.link(&writer, "8").await;
    shop.sql("UPDATE people SET generation = 'second' WHERE name = 'writer'")
        .await;
    assert_eq!(site.holder("one", "8").await, "guest");
    site.link(&shop.logged_in("admin").await, "8").await;
    assert_eq!(site.holder("one", "8").await, "admin");
}

#[tokio::test]
async fn a_strict_cookie_gets_a_page_that_goes_on_to_the_link() {
    let site = Site::with_cookie(SameSite::Strict, |it| it).await;
    let user = site.shop.logged_in("reader").await;
    let back = site
        .way_back(&user, &format!("one?link={PAGE}"), json!({ "sub": "7" }))
        .await;
    let session = user.cookie("assize_session").unwrap();
    let remembered = user.cookie("REMEMBERME").unwrap();
    user.drop_session();
    let answer = user
        .get(&back)
        .header("accept", "text/html")
        .header("sec-fetch-site", "cross-site")
        .await;
    assert_contains(answer.brief(), PAGE);
    assert_eq!(
        (answer.status, user.cookie("REMEMBERME").unwrap()),
        (200, remembered)
    );
    user.set_cookie("assize_session", &session);
    assert_eq!(user.values(PAGE).await["new_identity"]["name"], "7");
}

#[tokio::test]
async fn an_account_that_has_left_its_provider_gets_a_reset() {
    let site = Site::open(|it| {
        it.passkeys()
            .sign_up_by_provider()
            .trust_addresses_of("one")
    })
    .await;
    let (user, now) = (site.shop.guest(), site.shop.time.now());
    site.log_in(&user, "one", json!({ "sub": "7", "email": "newcomer@example.com", "email_verified": true, "auth_time": now })).await;
    sign_up(&user, "newcomer@example.com").await;
    user.add_passkey(Default::default()).await;
    remove(&user, "identities", &listed(&user, "identities").await[0]).await;
    assert_contains(
        site.shop.ask("/forgot-password", "newcomer").await,
        "?token=",
    );
}

/// Looks an address up as `LOWER(email) = LOWER($1)` does in PostgreSQL.
struct Loose(SqlProvider<sqlx::Sqlite, Person>);

#[async_trait]
impl UserProvider for Loose {
    type User = Person;

    async fn load(&self, name: &str) -> Result<Option<Person>, BoxError> {
        self.0.load(name).await
    }

    async fn refresh(&self, identifier: &str) -> Result<Option<Person>, BoxError> {
        self.0.refresh(identifier).await
    }
}

#[async_trait]
impl UserTable for Loose {
    async fn find_user(&self, key: UserKey<'_>) -> Result<Option<UserRow>, BoxError> {
        match key {
            UserKey::Address(it) => self.0.find_user(UserKey::Address(&it.to_lowercase())).await,
            _ => self.0.find_user(key).await,
        }
    }

    async fn create_user(&self, new: &NewUser) -> Result<Written, BoxError> {
        self.0.create_user(new).await
    }

    async fn change_user(
        &self,
        row: &UserRow,
        change: UserChange<'_>,
    ) -> Result<Written, BoxError> {
        self.0.change_user(row, change).await
    }
}

#[tokio::test]
async fn a_look_alike_of_a_trusted_address_opens_no_account() {
    let plan = Plan::new().await;
    let users = Loose(assize_tests::people!(plan.pool));
    let accounts = Accounts::new(ORIGIN, users, plan.store.clone(), plan.mailbox.clone());
    let plan = plan.with(|_| accounts.linked_identities().trust_addresses_of("one"));
    let site = Site::of(plan, SameSite::Lax).await;
    let rename = "UPDATE people SET email = 'desk@example.com' WHERE name = 'reader'";
    site.shop.sql(rename).await;
    for (address, expected) in [
        ("des\u{212A}@example.com", "guest"),
        ("DESK@example.com", "reader"),
    ] {
        let guest = site.shop.guest();
        site.log_in(&guest, "one", with_address(address, true))
            .await;
        guest.get(SIGN_UP).await;
        assert_eq!(guest.who().await, expected, "{address}");
    }
}
