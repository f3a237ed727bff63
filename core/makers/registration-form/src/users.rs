//! The table of users. Only this file knows which database holds it.

use assize::User;
use assize::authentication::{Credentials, LoginFailure, UserProvider};
use assize::backend::sql::SqlProvider;
use assize::http::Visit;
use sqlx::SqlitePool;

const TABLE: &str = r#"CREATE TABLE IF NOT EXISTS users (
    email TEXT NOT NULL COLLATE NOCASE PRIMARY KEY,
    password_hash TEXT NOT NULL,
    roles TEXT NOT NULL DEFAULT '["ROLE_USER"]',
    enabled BOOLEAN NOT NULL DEFAULT TRUE
)"#;

#[derive(User, sqlx::FromRow)]
pub struct RegisteredUser {
    #[user(identifier)]
    pub email: String,
    #[user(password)]
    pub password_hash: String,
    #[user(roles)]
    #[sqlx(json)]
    pub roles: Vec<String>,
    #[user(enabled)]
    pub enabled: bool,
}

#[derive(Clone)]
pub struct Users(SqlitePool);

impl Users {
    /// Creates the table if it is missing.
    pub async fn open(pool: SqlitePool) -> sqlx::Result<Self> {
        sqlx::query(TABLE).execute(&pool).await?;
        Ok(Self(pool))
    }

    /// Finds users for the security layer.
    pub fn provider(&self) -> impl UserProvider + use<> {
        SqlProvider::<_, RegisteredUser>::new(self.0.clone(), "users", "email")
            .password_column("password_hash")
    }

    pub async fn has(&self, email: &Email) -> Result<bool, LoginFailure> {
        let select = sqlx::query_scalar("SELECT EXISTS (SELECT 1 FROM users WHERE email = ?)");
        let found = select.bind(email.as_str()).fetch_one(&self.0).await;
        found.map_err(LoginFailure::failed)
    }

    /// Stores a new user and logs them in. `LoginFailure::Refused` holds a reason to show on the form.
    pub async fn register(
        &self,
        visit: &Visit,
        email: &Email,
        password: &str,
    ) -> Result<(), LoginFailure> {
        if password.chars().count() < 8 {
            return refuse("A password needs at least 8 characters.");
        }
        if password.len() > 4096 {
            return refuse("That password is too long.");
        }
        let credentials = if !self.has(email).await? && self.insert(visit, email, password).await? {
            Credentials::proven_name(email.as_str())
        } else {
            // The second request of a double click finds the account, and knows its password.
            Credentials::password(email.as_str(), password)
        };
        match visit.login(credentials).await {
            Err(LoginFailure::BadCredentials) => refuse("This address has an account already."),
            outcome => outcome.map(drop),
        }
    }

    /// Gives `false` if another request has just taken the address.
    async fn insert(
        &self,
        visit: &Visit,
        email: &Email,
        password: &str,
    ) -> Result<bool, LoginFailure> {
        let hashers = visit.layer().hashers();
        let hash = hashers.hash::<RegisteredUser>(password).await?;
        let insert = sqlx::query("INSERT INTO users (email, password_hash) VALUES (?, ?)");
        let insert = insert.bind(email.as_str()).bind(hash);
        match insert.execute(&self.0).await {
            Ok(_) => Ok(true),
            Err(sqlx::Error::Database(error)) if error.is_unique_violation() => Ok(false),
            Err(error) => Err(LoginFailure::failed(error)),
        }
    }
}

/// An address in lower case. It holds nothing that could name a second recipient or start a header.
pub struct Email(String);

impl Email {
    pub fn parse(text: &str) -> Result<Self, LoginFailure> {
        let text = text.trim();
        if !text.is_ascii() {
            return refuse("Write the address with the letters a to z only.");
        }
        let is_made_of = |part: &str, signs: &str| {
            let is_allowed = |c: char| c.is_ascii_alphanumeric() || signs.contains(c);
            let is_word = |word: &str| !word.is_empty() && word.chars().all(is_allowed);
            part.split('.').all(is_word)
        };
        let (name, domain) = text.split_once('@').unwrap_or_default();
        if text.len() <= 254 && is_made_of(name, "#$&'*+/=?^_`{|}~-") && is_made_of(domain, "-") {
            Ok(Self(text.to_ascii_lowercase()))
        } else {
            refuse("That is not an e-mail address.")
        }
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

fn refuse<T>(reason: &str) -> Result<T, LoginFailure> {
    Err(LoginFailure::Refused(reason.to_owned()))
}
