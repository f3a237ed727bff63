//! axum-login, with users in memory.

use std::collections::HashMap;
use std::convert::Infallible;
use std::sync::Arc;

use axum::Router;
use axum::routing::get;
use axum_login::tower_sessions::{SessionManagerLayer, SessionStore};
use axum_login::{AuthManagerLayerBuilder, AuthSession, AuthUser, AuthnBackend, login_required};

#[derive(Clone, Debug)]
struct Account {
    name: String,
    hash: String,
}

impl AuthUser for Account {
    type Id = String;

    fn id(&self) -> String {
        self.name.clone()
    }

    fn session_auth_hash(&self) -> &[u8] {
        self.hash.as_bytes()
    }
}

#[derive(Clone)]
struct Accounts(Arc<HashMap<String, Account>>);

impl AuthnBackend for Accounts {
    type User = Account;
    type Credentials = String;
    type Error = Infallible;

    async fn authenticate(&self, name: String) -> Result<Option<Account>, Infallible> {
        self.get_user(&name).await
    }

    async fn get_user(&self, name: &String) -> Result<Option<Account>, Infallible> {
        Ok(self.0.get(name).cloned())
    }
}

pub fn router(store: impl SessionStore + Clone, hash: &str) -> Router {
    let account = Account {
        name: "user".to_owned(),
        hash: hash.to_owned(),
    };
    let accounts = Accounts(Arc::new([(account.id(), account.clone())].into()));
    let log_in =
        async move |session: AuthSession<Accounts>| session.login(&account).await.expect("a login");
    let name = async |session: AuthSession<Accounts>| {
        session
            .user()
            .await
            .map(|user| user.name)
            .unwrap_or_default()
    };
    Router::new()
        .route("/account", get(name).route_layer(login_required!(Accounts)))
        .route("/enter", get(log_in))
        .layer(AuthManagerLayerBuilder::new(accounts, SessionManagerLayer::new(store)).build())
}
