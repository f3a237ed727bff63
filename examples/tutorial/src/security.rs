use assize::authentication::LoginThrottling;
use assize::backend::sql::{SqlProvider, SqlStore};
use assize::http::{Firewall, FormLogin, Logout, SecurityLayer, Sessions};
use assize::{Authorizer, BoxError, User};
use sqlx::SqlitePool;

#[derive(User, sqlx::FromRow)]
pub struct Account {
    #[user(identifier)]
    pub name: String,
    #[user(password)]
    pub password_hash: String,
    #[user(roles)]
    pub role: String,
}

pub async fn layer(pool: &SqlitePool) -> Result<SecurityLayer, BoxError> {
    let accounts = SqlProvider::<_, Account>::new(pool.clone(), "accounts", "name")
        .password_column("password_hash");
    let firewall = Firewall::new("main")
        .form_login(FormLogin::new())
        .logout(Logout::new())
        .login_throttling(LoginThrottling::new());
    let authorizer = Authorizer::builder().deny_warnings().build()?;
    let store = SqlStore::new(pool.clone());
    store.migrate().await?;
    Ok(SecurityLayer::builder(authorizer)
        .provider(accounts)
        .firewall(firewall)
        .sessions(Sessions::new().store(store.clone()))
        .counter_store(store)
        .build()?)
}
