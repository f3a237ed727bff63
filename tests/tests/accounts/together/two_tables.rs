//! Customers and staff, whose tables have the same ids.

use super::*;

/// The id is the generation, so it does not tell the two tables' users apart.
#[derive(User, sqlx::FromRow)]
struct Row {
    #[user(identifier, generation)]
    id: i64,
    #[user(password)]
    hash: Option<String>,
}

fn rows(pool: &sqlx::SqlitePool, table: &'static str) -> SqlProvider<sqlx::Sqlite, Row> {
    SqlProvider::<_, Row>::new(pool.clone(), table, "name")
        .identifier_column::<i64>("id")
        .password_column("hash")
        .address_column("email")
}

/// A table of the application's own, as one on Diesel is.
struct Own(SqlProvider<sqlx::Sqlite, Row>);

#[async_trait]
impl UserProvider for Own {
    type User = Row;

    async fn load(&self, name: &str) -> Result<Option<Row>, BoxError> {
        self.0.load(name).await
    }

    async fn refresh(&self, identifier: &str) -> Result<Option<Row>, BoxError> {
        self.0.refresh(identifier).await
    }
}

#[async_trait]
impl UserTable for Own {
    async fn find_user(&self, key: UserKey<'_>) -> Result<Option<UserRow>, BoxError> {
        self.0.find_user(key).await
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

async fn customers_and_staff() -> Plan {
    let plan = Plan::new().await;
    let staff = "CREATE TABLE staff (id INTEGER PRIMARY KEY, name TEXT, email TEXT, hash TEXT);
                     INSERT INTO staff VALUES (1, 'director', 'director@example.com', NULL)";
    sqlx::raw_sql(staff).execute(&plan.pool).await.unwrap();
    let users = Own(rows(&plan.pool, "people"));
    let accounts = Accounts::new(ORIGIN, users, plan.store.clone(), plan.mailbox.clone());
    plan.with(|_| {
        accounts
            .passkeys()
            .change_password()
            .password_reset()
            .close_account()
    })
}

fn staff() -> Firewall {
    Firewall::new("staff").pattern("^/staff/")
}

const DIRECTOR: Row = Row { id: 1, hash: None };

async fn without_a_password(shop: &Shop) -> (Client, Device) {
    let customer = shop.logged_in("reader").await;
    let device = customer.add_passkey(Device::default()).await;
    remove_password(&customer, PASSWORD).await;
    (customer, device)
}

/// The staff member's key after a customer with the same id has closed their account.
async fn key_after_closing(plan: Plan, users: SqlProvider<sqlx::Sqlite, Row>) -> String {
    let customers = rows(&plan.pool, "people");
    let accounts = Accounts::new(ORIGIN, customers, plan.store.clone(), plan.mailbox.clone());
    let plan = plan.with(|_| accounts.passkeys().change_password().close_account());
    let keys = plan.keys.clone().prefix("staff");
    let staff = staff().stateless(true).provider(users);
    let staff = staff.access_token(AccessToken::new(keys.clone()));
    let layer = plan
        .layer()
        .firewall(staff)
        .firewall(plan.accounts.firewall());
    let shop = open(plan, layer);
    let key = NewApiKey::new("payroll").scopes(["read"]);
    let key = keys.issue(&DIRECTOR, key).await.unwrap();
    assert_eq!(bearer(&shop, "/staff/who", key.secret()).await, "200 1");
    close(&without_a_password(&shop).await.0).await;
    bearer(&shop, "/staff/who", key.secret()).await
}

#[tokio::test]
async fn closing_removes_no_key_of_a_table_with_another_name() {
    let plan = customers_and_staff().await;
    let users = rows(&plan.pool, "staff");
    assert_eq!(key_after_closing(plan, users).await, "200 1");
}

#[tokio::test]
async fn an_audience_keeps_a_customers_jwt_from_the_staff() {
    let plan = customers_and_staff().await;
    let [shops, offices] = ["shop", "office"].map(|name| jwt(&plan).audience(name));
    let staff = staff().stateless(true).provider(rows(&plan.pool, "staff"));
    let layer = plan
        .layer()
        .firewall(staff.jwt(offices))
        .firewall(api(&shops));
    let layer = layer.firewall(plan.accounts.firewall());
    let shop = open(plan, layer);
    let token = shops.issue(&Row { id: 1, hash: None }, "reader").unwrap();
    assert_eq!(bearer(&shop, "/staff/who", &token).await, "401");
}

/// A directory's or a provider's user: no password and no generation.
#[derive(User, sqlx::FromRow)]
struct Slim {
    #[user(identifier)]
    id: i64,
}

fn slim(plan: &Plan, table: &'static str) -> SqlProvider<sqlx::Sqlite, Slim> {
    SqlProvider::<_, Slim>::new(plan.pool.clone(), table, "name").identifier_column::<i64>("id")
}

#[tokio::test]
async fn a_customers_family_does_not_open_a_staff_firewall_that_only_verifies() {
    let plan = customers_and_staff().await;
    let jwt = jwt(&plan).refresh_tokens(RefreshTokens::new());
    let verifier = JwtLogin::new(JwtKeys::secret(HS256, SECRET).unwrap());
    let staff = staff().stateless(true).provider(slim(&plan, "staff"));
    let staff = staff.jwt(verifier.clock(plan.time.clock()));
    let layer = plan.layer().firewall(staff).firewall(api(&jwt));
    let layer = layer.firewall(plan.accounts.firewall());
    let shop = open(plan, layer);
    let pair = tokens(&shop, "reader", PASSWORD).await;
    assert_eq!(
        bearer(&shop, "/staff/who", pair["token"].as_str().unwrap()).await,
        "401"
    );
}

#[tokio::test]
async fn a_customers_cookies_do_not_open_a_staff_members_account() {
    let mut seen = Vec::new();
    for is_signed in [false, true] {
        let plan = customers_and_staff().await;
        let cookie = |name: &'static str| match is_signed {
            true => RememberMe::new().name(name),
            false => RememberMe::new()
                .name(name)
                .token_provider(plan.store.clone()),
        };
        let form = FormLogin::new()
            .login_path("/staff/login")
            .check_path("/staff/login");
        let staff = staff().provider(rows(&plan.pool, "staff")).form_login(form);
        let layer = plan
            .layer()
            .secrets(Secrets::new(SECRET).unwrap())
            .firewall(staff.remember_me(cookie("STAFF")))
            .firewall(plan.accounts.firewall().remember_me(cookie("SHOP")));
        let shop = open(plan, layer);
        let ((_, mut device), customer) = (without_a_password(&shop).await, shop.guest());
        customer.enter_by(&mut device).await;
        let renamed = shop.guest();
        renamed.set_cookie("STAFF", &customer.cookie("SHOP").unwrap());
        for client in [customer, renamed] {
            seen.push(client.get("/staff/who").await.brief());
        }
    }
    assert_eq!(seen, ["200 guest"; 4]);
}

#[tokio::test]
async fn a_reset_removes_a_key_of_a_firewall_that_reads_the_table_without_passwords() {
    let plan = Plan::new().await;
    let users = assize_tests::people!(plan.pool);
    let accounts = Accounts::new(ORIGIN, users, plan.store.clone(), plan.mailbox.clone());
    let plan = plan.with(|_| accounts.password_reset());
    let api = Firewall::new("api").pattern("^/api/").stateless(true);
    let api = api.provider(slim(&plan, "people"));
    let api = api.access_token(AccessToken::new(plan.keys.clone()));
    let layer = plan
        .layer()
        .firewall(api)
        .firewall(plan.accounts.firewall());
    let shop = open(plan, layer);
    let key = NewApiKey::new("ci").scopes(["read"]);
    let key = shop.keys.issue(&Slim { id: 1 }, key).await.unwrap();
    assert_eq!(bearer(&shop, "/api/who", key.secret()).await, "200 1");
    reset(&shop, "reader", false).await;
    assert_eq!(
        bearer(&shop, "/api/who", key.secret()).await,
        "401",
        "afterwards"
    );
}

#[tokio::test]
async fn firewalls_with_one_table_still_share_keys_and_families() {
    let plan = plan().await;
    let jwt = jwt(&plan).refresh_tokens(RefreshTokens::new());
    let same: SqlProvider<_, Person> = assize_tests::people!(plan.pool);
    let api = api(&jwt).provider(same);
    let reports = staff()
        .stateless(true)
        .provider(ClaimsProvider::new())
        .jwt(jwt.clone());
    let keys = Firewall::new("keys").pattern("^/who$").stateless(true);
    let keys = keys.provider(assize_tests::people!(plan.pool));
    let keys = keys.access_token(AccessToken::new(plan.keys.clone()));
    let layer = plan.layer().firewall(api).firewall(reports).firewall(keys);
    let layer = layer.firewall(plan.firewall());
    let shop = open(plan, layer);
    let key = NewApiKey::new("ci").scopes(["read"]);
    let key = shop
        .keys
        .issue(&shop.person("reader").await, key)
        .await
        .unwrap();
    let pair = tokens(&shop, "reader", PASSWORD).await;
    let token = pair["token"].as_str().unwrap();
    let seen = async || {
        [
            bearer(&shop, "/who", key.secret()).await,
            bearer(&shop, "/api/who", token).await,
            bearer(&shop, "/staff/who", token).await,
        ]
    };
    assert_eq!(seen().await, ["200 reader", "200 1", "200 1"]);
    reset(&shop, "reader", false).await;
    assert_eq!(seen().await, ["401"; 3]);
}

#[tokio::test]
async fn a_link_of_one_site_does_not_work_on_another_with_the_same_store() {
    let (one, mut other) = (Plan::new().await, Plan::new().await);
    let users = assize_tests::people!(one.pool);
    let accounts = Accounts::new(ORIGIN, users, one.store.clone(), other.mailbox.clone());
    other.accounts = with_every_feature(accounts, &other.keys).firewall_name("staff");
    let (one, other) = (one.open(), other.open());
    for page in ["/forgot-password", "/login/link"] {
        let link = one.ask(page, "reader").await;
        assert_eq!(
            other
                .guest()
                .act(&link, &[("new_password", NEW)])
                .await
                .status,
            400
        );
    }
}

#[derive(User, sqlx::FromRow)]
struct ByName {
    #[user(identifier)]
    name: String,
}

fn staff_by_name(plan: &Plan) -> Firewall {
    let users = SqlProvider::<_, ByName>::new(plan.pool.clone(), "people", "name");
    staff().stateless(true).provider(users)
}

#[tokio::test]
async fn keys_under_another_identifier_column_are_refused_at_start_up() {
    let plan = plan().await;
    let build = |keys| {
        let staff = staff_by_name(&plan).access_token(AccessToken::new(keys));
        plan.layer()
            .firewall(staff)
            .firewall(plan.firewall())
            .build()
    };
    let shared = build(plan.keys.clone()).unwrap_err();
    assize_tests::assert_contains(shared, "may have other users");
    let layer = build(plan.keys.clone().prefix("staff")).unwrap();
    let pages = plan.accounts.build(&layer).map(drop).unwrap_err();
    assize_tests::assert_contains(
        pages,
        "\"staff\" identifies the same users by another column",
    );
}

#[tokio::test]
async fn a_jwt_of_the_id_1_does_not_open_the_account_named_1() {
    let plan = plan().await;
    let verifier = JwtLogin::new(JwtKeys::secret(HS256, SECRET).unwrap());
    let staff = staff_by_name(&plan).jwt(verifier.clock(plan.time.clock()));
    let issuer = api(&jwt(&plan).refresh_tokens(RefreshTokens::new()));
    let layer = plan.layer().firewall(staff).firewall(issuer);
    let layer = layer.firewall(plan.firewall());
    let shop = open(plan, layer);
    shop.sql("UPDATE people SET name = '1' WHERE id = 2").await;
    let pair = tokens(&shop, "reader", PASSWORD).await;
    let token = pair["token"].as_str().unwrap();
    assert_eq!(bearer(&shop, "/api/who", token).await, "200 1");
    assert_eq!(bearer(&shop, "/staff/who", token).await, "401");
}
