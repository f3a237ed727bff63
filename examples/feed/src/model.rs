//! The tables, for Diesel and for the voters.

use assize::{Subject, User};
use diesel::Queryable;

diesel::table! { people { id -> BigInt, name -> Text, is_admin -> Bool } }
diesel::table! { communities { id -> BigInt, is_private -> Bool } }
diesel::table! {
    posts { id -> BigInt, community_id -> BigInt, author_id -> BigInt, title -> Text, is_removed -> Bool }
}
diesel::joinable!(posts -> people (author_id));
diesel::allow_tables_to_appear_in_same_query!(people, posts);

#[derive(User, Subject, Queryable, Clone, Debug)]
#[subject(table = "people")]
pub struct Person {
    #[subject(key)]
    pub id: i64,
    #[user(identifier)]
    pub name: String,
    pub is_admin: bool,
}

#[derive(Subject, Queryable)]
#[subject(table = "communities")]
pub struct Community {
    #[subject(key)]
    pub id: i64,
    pub is_private: bool,
}

#[derive(Subject, Queryable, Debug)]
#[subject(table = "posts")]
pub struct Post {
    #[subject(key)]
    pub id: i64,
    pub community_id: i64,
    pub author_id: i64,
    pub title: String,
    pub is_removed: bool,
}

#[derive(Subject)]
#[subject(table = "members")]
pub struct Member {
    pub community_id: i64,
    pub person_id: i64,
    pub is_moderator: bool,
}

#[derive(Subject)]
#[subject(table = "bans")]
pub struct Ban {
    pub community_id: i64,
    pub person_id: i64,
}
