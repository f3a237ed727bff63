//! Follows the model of dani-garcia/vaultwarden: ciphers shared through collections and groups.

use assize::Relation;
use assize::prelude::*;

use super::{Database, Port};

#[derive(User, Subject, Clone)]
#[subject(table = "users")]
struct Account {
    #[user(identifier)]
    id: i64,
}

#[derive(Subject)]
#[subject(table = "ciphers")]
struct Cipher {
    #[subject(key)]
    id: i64,
    user_id: Option<i64>,
    org_id: Option<i64>,
}

#[derive(Subject)]
#[subject(table = "memberships")]
struct Member {
    id: i64,
    user_id: i64,
    org_id: i64,
    status: i64,
    kind: i64,
    access_all: bool,
}

#[derive(Subject)]
#[subject(table = "org_groups")]
struct Group {
    id: i64,
    org_id: i64,
    access_all: bool,
}

#[derive(Subject)]
#[subject(table = "groups_users")]
struct Seat {
    group_id: i64,
    member_id: i64,
}

#[derive(Subject)]
#[subject(table = "ciphers_collections")]
struct Entry {
    cipher_id: i64,
    collection_id: i64,
}

#[derive(Subject)]
#[subject(table = "users_collections")]
struct UserShare {
    collection_id: i64,
    user_id: i64,
    read_only: bool,
}

#[derive(Subject)]
#[subject(table = "collections_groups")]
struct GroupShare {
    collection_id: i64,
    group_id: i64,
    read_only: bool,
}

const CONFIRMED: i64 = 2;
const OWNER_OR_ADMIN: [i64; 2] = [0, 1];

/// A share counts only if its `read_only` flag has one of these values.
fn access(read_only: &[bool]) -> Relation<Cipher> {
    let me = || Relation::user(Member::USER_ID, Account::ID) & Member::STATUS.eq(CONFIRMED);
    let in_org = |member| Relation::via(Cipher::ORG_ID, Member::ORG_ID, member);
    let seat = || Relation::via(Seat::MEMBER_ID, Member::ID, me());
    let full_member = Member::ACCESS_ALL.eq(true) | Member::KIND.is_in(OWNER_OR_ADMIN);
    let full_group = Relation::via(Group::ID, Seat::GROUP_ID, seat()) & Group::ACCESS_ALL.eq(true);
    let to_user = Relation::user(UserShare::USER_ID, Account::ID)
        & UserShare::READ_ONLY.is_in(read_only.iter().copied());
    let to_group = Relation::via(GroupShare::GROUP_ID, Seat::GROUP_ID, seat())
        & GroupShare::READ_ONLY.is_in(read_only.iter().copied());
    let shared = Relation::via(Entry::COLLECTION_ID, UserShare::COLLECTION_ID, to_user)
        | Relation::via(Entry::COLLECTION_ID, GroupShare::COLLECTION_ID, to_group);
    Relation::user(Cipher::USER_ID, Account::ID)
        | in_org(me() & full_member)
        | Relation::via(Cipher::ORG_ID, Group::ORG_ID, full_group)
        | (in_org(me()) & Relation::via(Cipher::ID, Entry::CIPHER_ID, shared))
}

#[voter(attrs = ["SEE", "WRITE"], subject = Cipher, manual)]
struct CipherVoter;

impl CipherVoter {
    fn can_see(&self) -> Relation<Cipher> {
        access(&[false, true])
    }

    fn can_write(&self) -> Relation<Cipher> {
        access(&[false])
    }
}

/// In organization 1, user 1 is the owner, 2 an admin, 3 has `access_all`, and 4 has it by a group.
/// Users 5 and 6 have shares, and 7 has them by a group. User 8 has all of that, but is confirmed
/// only in organization 2. User 9 is a manager without shares.
const ROWS: &str = "CREATE TABLE users (id BIGINT PRIMARY KEY);
    CREATE TABLE ciphers (id BIGINT PRIMARY KEY, user_id BIGINT, org_id BIGINT);
    CREATE TABLE memberships (id BIGINT PRIMARY KEY, user_id BIGINT, org_id BIGINT,
        status BIGINT, kind BIGINT, access_all BOOLEAN);
    CREATE TABLE org_groups (id BIGINT PRIMARY KEY, org_id BIGINT, access_all BOOLEAN);
    CREATE TABLE groups_users (group_id BIGINT, member_id BIGINT);
    CREATE TABLE ciphers_collections (cipher_id BIGINT, collection_id BIGINT);
    CREATE TABLE users_collections (collection_id BIGINT, user_id BIGINT, read_only BOOLEAN);
    CREATE TABLE collections_groups (collection_id BIGINT, group_id BIGINT, read_only BOOLEAN);
    INSERT INTO users VALUES (1), (2), (3), (4), (5), (6), (7), (8), (9);
    INSERT INTO ciphers VALUES
        (1, 9, NULL), (2, NULL, 1), (3, NULL, 1), (4, NULL, 1), (5, NULL, 1), (6, NULL, 2);
    INSERT INTO memberships VALUES
        (11, 1, 1, 2, 0, FALSE), (12, 2, 1, 2, 1, FALSE), (13, 3, 1, 2, 2, TRUE),
        (14, 4, 1, 2, 2, FALSE), (15, 5, 1, 2, 2, FALSE), (16, 6, 1, 2, 2, FALSE),
        (17, 7, 1, 2, 2, FALSE), (18, 8, 1, 1, 0, TRUE), (19, 9, 1, 2, 3, FALSE),
        (28, 8, 2, 2, 0, FALSE);
    INSERT INTO org_groups VALUES (1, 1, TRUE), (2, 1, FALSE);
    INSERT INTO groups_users VALUES (1, 14), (2, 17), (1, 18), (2, 18);
    INSERT INTO ciphers_collections VALUES (2, 1), (3, 2), (4, 1), (4, 2);
    INSERT INTO users_collections VALUES (1, 5, FALSE), (2, 5, TRUE), (1, 6, TRUE), (1, 8, FALSE);
    INSERT INTO collections_groups VALUES (1, 2, TRUE), (2, 2, FALSE)";

on_each_database!(ciphers_are_shared);

async fn ciphers_are_shared(database: Database) {
    database.run(ROWS).await;
    let builder = database.authorizer().voter(CipherVoter);
    let port = Port {
        database: &database,
        authorizer: builder.deny_warnings().build().unwrap(),
        users_table: "users",
        users: Vec::from_iter((1..=9).map(|id| Account { id })),
    };
    let rows = [1, 2, 3, 4, 5, 6].map(|id| Cipher {
        id,
        user_id: (id == 1).then_some(9),
        org_id: (id > 1).then_some(if id < 6 { 1 } else { 2 }),
    });
    let ciphers = ("ciphers", rows);

    let readers: [&[i64]; 6] = [
        &[9],
        &[1, 2, 3, 4, 5, 6, 7],
        &[1, 2, 3, 4, 5, 7],
        &[1, 2, 3, 4, 5, 6, 7],
        &[1, 2, 3, 4],
        &[8],
    ];
    port.assert("SEE", &ciphers, readers).await;
    // Cipher 4 is in both collections, and one share that is not read-only is enough.
    let writers: [&[i64]; 6] = [
        &[9],
        &[1, 2, 3, 4, 5],
        &[1, 2, 3, 4, 7],
        &[1, 2, 3, 4, 5, 7],
        &[1, 2, 3, 4],
        &[8],
    ];
    port.assert("WRITE", &ciphers, writers).await;
}
