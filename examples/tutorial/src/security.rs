use assize::backend::sql::{SqlProvider, SqlStore};
use assize::http::{SecurityLayer, Sessions};
use assize::{Authorizer, BoxError};
use assize_accounts::{Accounts, PrintMailer};
use sqlx::SqlitePool;

#[derive(assize::User, sqlx::FromRow)]
pub struct Account {
    #[user(identifier)]
    pub name: String,
    #[user(password)]
    pub password_hash: String,
    #[user(totp_secret)]
    pub totp_secret: Option<String>,
    #[user(roles)]
    pub role: String,
}

pub async fn set_up(pool: &SqlitePool, url: &str) -> Result<(SecurityLayer, Accounts), BoxError> {
    let users = SqlProvider::<_, Account>::new(pool.clone(), "accounts", "name")
        .address_column("email")
        .password_column("password_hash")
        .totp_secret_column("totp_secret");
    let store = SqlStore::new(pool.clone());
    store.migrate().await?;
    let accounts = Accounts::new(url, users, store.clone(), PrintMailer);
    let layer = accounts
        .layer(Authorizer::builder().deny_warnings().build()?)
        .firewall(accounts.firewall())
        .sessions(Sessions::new().store(store.clone()))
        .counter_store(store);
    Ok((layer.build()?, accounts))
}
