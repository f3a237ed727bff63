//! A struct for each table, with the columns that the voters or the pages need.

use assize::{Subject, User};
use sqlx::FromRow;

#[derive(User, Subject, FromRow, Clone)]
#[subject(table = "accounts")]
pub struct Account {
    #[subject(key)]
    pub id: i64,
    #[user(identifier)]
    pub name: String,
    #[user(password)]
    pub password_hash: String,
}

#[derive(Subject, FromRow, Debug, PartialEq)]
#[subject(table = "documents")]
pub struct Document {
    #[subject(key)]
    pub id: i64,
    pub folder_id: i64,
    pub title: String,
}

#[derive(Subject)]
#[subject(table = "folders")]
pub struct Folder {
    #[subject(key)]
    pub id: i64,
    pub organization_id: i64,
    pub parent_id: Option<i64>,
    pub owner_id: i64,
}

#[derive(Subject)]
#[subject(table = "shares")]
pub struct Share {
    pub folder_id: i64,
    pub group_id: i64,
}

#[derive(Subject)]
#[subject(table = "groups")]
pub struct Group {
    #[subject(key)]
    pub id: i64,
    pub parent_id: Option<i64>,
}

#[derive(Subject)]
#[subject(table = "members")]
pub struct Member {
    pub group_id: i64,
    pub account_id: i64,
}

#[derive(Subject)]
#[subject(table = "roles")]
pub struct Role {
    #[subject(key)]
    pub id: i64,
    pub organization_id: i64,
    pub reads_all: bool,
    pub manages_all: bool,
}

#[derive(Subject)]
#[subject(table = "role_holders")]
pub struct RoleHolder {
    pub role_id: i64,
    pub account_id: i64,
}

#[derive(Subject)]
#[subject(table = "blocks")]
pub struct Block {
    pub organization_id: i64,
    pub account_id: i64,
}

#[derive(Subject)]
#[subject(table = "links")]
pub struct Link {
    #[subject(key)]
    pub id: i64,
    pub document_id: i64,
    pub expires: i64,
}

#[derive(Subject)]
#[subject(table = "link_holders")]
pub struct LinkHolder {
    pub link_id: i64,
    pub account_id: i64,
}
