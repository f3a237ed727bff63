//! A site with every account page, on any of the three databases.

use std::sync::{Arc, Mutex};

use assize::authentication::UserProvider;
use assize::backend::sql::{SqlProvider, SqlStore};
use assize::http::{
    AccessToken, ApiKeys, Firewall, RememberMe, SecurityLayer, SecurityLayerBuilder, Sessions,
    SwitchUser,
};
use assize::integration::axum::Require;
use assize::integration::axum::routing::{AuditMode, Routes, get};
use assize::password::{Algorithm, Hasher, Hashers};
use assize::{Authorizer, BoxError, Security, User, async_trait};
use assize_accounts::{AccountPages, Accounts, Mail, Mailer, Registration};
use axum::Router;
use serde_json::Value;

use crate::client::{Answer, Client};
use crate::site::Time;
use crate::users::PASSWORD;

pub const ORIGIN: &str = "https://shop.example";

/// The tables. Only `id` is unique, so the account pages alone must prevent duplicate users.
pub fn schema(id: &str) -> String {
    format!(
        "CREATE TABLE people (id {id} PRIMARY KEY, name VARCHAR(100) NOT NULL, email VARCHAR(254), hash VARCHAR(255),
            totp VARCHAR(200), generation VARCHAR(32), verified BOOLEAN NOT NULL, enabled BOOLEAN NOT NULL DEFAULT TRUE,
            role VARCHAR(50) NOT NULL, company VARCHAR(200), plan VARCHAR(20), news BOOLEAN);
         CREATE TABLE notes (owner BIGINT NOT NULL)"
    )
}

#[derive(User, sqlx::FromRow)]
pub struct Person {
    #[user(identifier)]
    pub id: i64,
    pub name: String,
    pub email: Option<String>,
    #[user(password)]
    pub hash: Option<String>,
    #[user(totp_secret)]
    pub totp: Option<String>,
    #[user(generation)]
    pub generation: Option<String>,
    #[user(enabled)]
    pub enabled: bool,
    #[user(roles)]
    pub role: String,
}

#[macro_export]
macro_rules! people {
    ($pool:expr) => {
        assize::backend::sql::SqlProvider::<_, $crate::accounts::Person>::new(
            $pool.clone(),
            "people",
            "name",
        )
        .identifier_column::<i64>("id")
        .password_column("hash")
        .address_column("email")
        .verified_column("verified")
        .totp_secret_column("totp")
        .generation_column("generation")
        .initial_value("role", || "ROLE_USER".to_owned())
        .delete_with_user("notes", "owner")
    };
}

pub fn hashers() -> Hashers {
    let cheap = Hasher::new(Algorithm::Bcrypt).cost(4);
    Hashers::builder().default(cheap).build().unwrap()
}

pub fn with_every_feature(accounts: Accounts, keys: &ApiKeys) -> Accounts {
    accounts
        .site_name("Fernhill Shop")
        .registration(Registration::new())
        .login_link()
        .password_reset()
        .change_password()
        .change_address()
        .close_account()
        .authenticator_app()
        .sessions()
        .api_keys(
            keys.clone(),
            [("read", "Read orders"), ("write", "Place orders")],
        )
}

pub fn firewall(accounts: &Accounts, keys: &ApiKeys, store: &SqlStore) -> Firewall {
    accounts
        .firewall()
        .access_token(AccessToken::new(keys.clone()))
        .remember_me(RememberMe::new().token_provider(store.clone()))
        .switch_user(SwitchUser::new().role("ROLE_ADMIN"))
}

pub fn layer(accounts: &Accounts, store: &SqlStore, time: &Time) -> SecurityLayerBuilder {
    accounts
        .layer(Authorizer::manual().build().unwrap())
        .hashers(hashers())
        .sessions(Sessions::new().store(store.clone()))
        .counter_store(store.clone())
        .clock(time.clock())
}

/// `/who` gives the user's name, with ` (2FA)` if they have passed a second factor.
pub fn own_routes() -> Routes {
    let who = async |security: Security| {
        let name = security.user::<Person>().map_or("guest", |user| &user.name);
        let has_passed = security.is_granted("IS_AUTHENTICATED_2FA", &());
        format!("{name}{}", if has_passed { " (2FA)" } else { "" })
    };
    let token = async |visit: assize::http::Visit,
                       axum::extract::Path(id): axum::extract::Path<String>| {
        visit.csrf_token(&id).await
    };
    Routes::new()
        .route("/", get(async || "Home").public())
        .route(
            "/vault",
            get(async || "Vault").route_layer(Require::new("IS_AUTHENTICATED_2FA")),
        )
        .route("/who", get(who).public().scope("read"))
        .route("/csrf/{id}", get(token).public())
}

/// A mailer that stores mail for the test to read.
#[derive(Clone, Default)]
pub struct Mailbox(pub Arc<Mutex<Vec<Mail>>>);

#[async_trait]
impl Mailer for Mailbox {
    async fn send(&self, mail: &Mail) -> Result<(), BoxError> {
        self.0.lock().unwrap().push(mail.clone());
        Ok(())
    }
}

/// The path and query of the link with a token in this text.
pub fn link_in(text: &str) -> String {
    let line = text.lines().find(|line| line.contains("?token="));
    let line = line.unwrap_or_else(|| panic!("no link in {text}"));
    line.strip_prefix(ORIGIN).unwrap().to_owned()
}

/// The site on SQLite, with the users `reader`, `writer` and `admin`.
pub struct Shop {
    pub pool: sqlx::SqlitePool,
    pub time: Time,
    pub mailbox: Mailbox,
    pub keys: ApiKeys,
    pub layer: SecurityLayer,
    pub pages: AccountPages,
    pub router: Router,
}

/// What a test may change before the shop is built.
pub struct Plan {
    pub pool: sqlx::SqlitePool,
    pub store: SqlStore,
    pub time: Time,
    pub mailbox: Mailbox,
    pub keys: ApiKeys,
    pub accounts: Accounts,
}

impl Plan {
    pub async fn new() -> Self {
        let (pool, time, mailbox) = (
            crate::services::sqlite().await,
            Time::default(),
            Mailbox::default(),
        );
        sqlx::raw_sql(sqlx::AssertSqlSafe(schema("INTEGER")))
            .execute(&pool)
            .await
            .unwrap();
        let hash = hashers().hash::<Person>(PASSWORD).await.unwrap();
        for (name, role) in [
            ("reader", "ROLE_USER"),
            ("writer", "ROLE_USER"),
            ("admin", "ROLE_ADMIN"),
        ] {
            let insert = "INSERT INTO people (name, email, hash, generation, verified, role) VALUES (?1, ?1 || '@example.com', ?2, 'first', TRUE, ?3)";
            sqlx::query(insert)
                .bind(name)
                .bind(&hash)
                .bind(role)
                .execute(&pool)
                .await
                .unwrap();
        }
        let store = SqlStore::new(pool.clone()).clock(time.clock());
        store.migrate().await.unwrap();
        let keys = ApiKeys::new(store.clone()).clock(time.clock());
        let accounts = Accounts::new(ORIGIN, people!(pool), store.clone(), mailbox.clone());
        Self {
            accounts: with_every_feature(accounts, &keys),
            pool,
            store,
            time,
            mailbox,
            keys,
        }
    }

    pub fn with(self, change: impl FnOnce(Accounts) -> Accounts) -> Self {
        Self {
            accounts: change(self.accounts),
            ..self
        }
    }

    pub fn firewall(&self) -> Firewall {
        firewall(&self.accounts, &self.keys, &self.store)
    }

    /// The layer's builder, without a firewall.
    pub fn layer(&self) -> SecurityLayerBuilder {
        layer(&self.accounts, &self.store, &self.time)
    }

    pub fn open(self) -> Shop {
        let layer = self.layer().firewall(self.firewall());
        self.open_behind(layer)
    }

    pub fn open_behind(self, layer: SecurityLayerBuilder) -> Shop {
        let Self {
            pool,
            time,
            mailbox,
            keys,
            accounts,
            ..
        } = self;
        let layer = layer.build().unwrap();
        let pages = accounts.build(&layer).unwrap();
        let routes = own_routes().merge(pages.routes());
        let router = routes
            .into_router(layer.clone(), AuditMode::Strict)
            .unwrap();
        Shop {
            pool,
            time,
            mailbox,
            keys,
            layer,
            pages,
            router,
        }
    }
}

impl Shop {
    pub async fn open() -> Self {
        Plan::new().await.open()
    }

    pub fn guest(&self) -> Client {
        Client::new(&self.router)
    }

    pub async fn logged_in(&self, name: &str) -> Client {
        let client = self.guest();
        client.enter(name, PASSWORD).await;
        client
    }

    pub async fn person(&self, name: &str) -> Person {
        let people: SqlProvider<_, Person> = people!(self.pool);
        people.load(name).await.unwrap().unwrap()
    }

    pub async fn sql(&self, statement: &'static str) {
        sqlx::raw_sql(statement).execute(&self.pool).await.unwrap();
    }

    pub async fn count(&self, select: &'static str) -> i64 {
        sqlx::query_scalar(select)
            .fetch_one(&self.pool)
            .await
            .unwrap()
    }

    /// The mail since the last call.
    pub async fn mails(&self) -> Vec<Mail> {
        self.pages.flush_mail().await;
        std::mem::take(&mut self.mailbox.0.lock().unwrap())
    }

    /// The one mail since the last call, which must be for this address.
    pub async fn mail_to(&self, address: &str) -> Mail {
        let mut mails = self.mails().await;
        assert_eq!(
            Vec::from_iter(mails.iter().map(|mail| &mail.to)),
            [address],
            "{mails:?}"
        );
        mails.remove(0)
    }

    /// Submits the address of `name` on `page` as a guest, and returns the link that is mailed.
    pub async fn ask(&self, page: &str, name: &str) -> String {
        let address = format!("{name}@example.com");
        self.mails().await;
        self.guest().act(page, &[("email", &address)]).await;
        link_in(&self.mail_to(&address).await.text)
    }
}

impl Client {
    /// Fetches a page as JSON.
    pub async fn values(&self, url: &str) -> Value {
        let answer = self.get(url).header("accept", "application/json").await;
        serde_json::from_str(&answer.text).unwrap_or_else(|_| panic!("{answer:?}"))
    }

    /// Posts an account page's form. A `?token=` in `url` is sent as a form field.
    pub async fn act(&self, url: &str, fields: &[(&str, &str)]) -> Answer {
        let (path, token) = url.split_once("?token=").unwrap_or((url, ""));
        self.submit(path, "account", &[&[("token", token)], fields].concat())
            .await
    }

    /// Logs in at the account pages' form, and asks to be remembered.
    pub async fn enter(&self, name: &str, password: &str) -> Answer {
        let fields = [
            ("_username", name),
            ("_password", password),
            ("_remember_me", "on"),
        ];
        self.submit("/login", "authenticate", &fields).await
    }

    pub async fn give_code(&self, code: &str) -> Answer {
        self.submit("/2fa", "two_factor", &[("_auth_code", code)])
            .await
    }
}

impl Answer {
    /// The status, and the problem that the page shows or else its heading.
    pub fn gist(&self) -> String {
        let between = |start, end| Some(self.text.split_once(start)?.1.split_once(end)?.0);
        match between("role=\"alert\">", "</p>").or(between("<h1>", "</h1>")) {
            Some(text) => format!("{} {text}", self.status),
            None => self.brief(),
        }
    }

    /// The text of each `<code>`.
    pub fn codes(&self) -> Vec<String> {
        let after_tags = self
            .text
            .split("<code")
            .skip(1)
            .filter_map(|rest| rest.split_once('>'));
        after_tags
            .map(|(_, rest)| rest.split('<').next().unwrap().to_owned())
            .collect()
    }
}
