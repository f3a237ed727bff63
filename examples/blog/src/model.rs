use assize::{Subject, User};
use serde::Serialize;
use sqlx::FromRow;

#[derive(User, FromRow, Serialize)]
pub(crate) struct Account {
    #[user(identifier)]
    pub(crate) name: String,
    #[user(signature)]
    pub(crate) email: String,
    #[user(password)]
    #[serde(skip)]
    pub(crate) password_hash: String,
    #[user(roles)]
    #[sqlx(json)]
    pub(crate) roles: Vec<String>,
    #[user(enabled)]
    pub(crate) enabled: bool,
    pub(crate) verified: bool,
    #[user(totp_secret)]
    #[serde(skip)]
    pub(crate) totp_secret: Option<String>,
    #[user(generation)]
    #[serde(skip)]
    pub(crate) generation: Option<String>,
}

#[derive(Subject, FromRow, Serialize, Debug, PartialEq)]
#[subject(table = "posts")]
pub(crate) struct Post {
    pub(crate) id: i64,
    pub(crate) author: String,
    pub(crate) private: bool,
    pub(crate) title: String,
    pub(crate) body: String,
}
