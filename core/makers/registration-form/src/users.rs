//! The table of users. Only this file knows which database holds it.

use assize::User;
use assize::authentication::{LoginFailure, UserProvider};
use assize::backend::sql::SqlProvider;
use assize::password::Hashers;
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

    /// Stores a new user. `LoginFailure::Refused` holds a reason to show on the form.
    pub async fn add(
        &self,
        email: &Email,
        password: &str,
        hashers: &Hashers,
    ) -> Result<(), LoginFailure> {
        if password.chars().count() < 8 {
            return refuse("A password needs at least 8 characters.");
        }
        if password.len() > 4096 {
            return refuse("That password is too long.");
        }
        let hash = hashers.hash::<RegisteredUser>(password).await?;
        let insert = sqlx::query("INSERT INTO users (email, password_hash) VALUES (?, ?)");
        let insert = insert.bind(email.as_str()).bind(hash);
        match insert.execute(&self.0).await {
            Ok(_) => Ok(()),
            // The key decides, so of two requests at once only one succeeds.
            Err(sqlx::Error::Database(error)) if error.is_unique_violation() => {
                refuse("This address has an account already.")
            }
            Err(error) => Err(LoginFailure::failed(error)),
        }
    }
}

/// An address in lower case. It holds nothing that could name a second recipient or start a header.
pub struct Email(String);

impl Email {
    pub fn parse(text: &str) -> Result<Self, LoginFailure> {
        let text = text.trim();
        let is_made_of = |part: &str, signs: &str| {
            let is_allowed = |c: char| c.is_ascii_alphanumeric() || signs.contains(c);
            !part.is_empty() && part.chars().all(is_allowed)
        };
        let (name, domain) = text.split_once('@').unwrap_or_default();
        if text.len() <= 254
            && is_made_of(name, ".#$&'*+/=?^_`{|}~-")
            && domain.split('.').all(|label| is_made_of(label, "-"))
        {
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
