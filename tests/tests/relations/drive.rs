//! Folders in folders, shared with teams in teams.

use assize::prelude::*;
use assize::{AuthorizerBuilder, Relation};

use super::database::Database;

#[derive(User, Subject, Clone, Debug)]
#[subject(table = "accounts")]
pub(crate) struct Account {
    #[user(identifier)]
    pub(crate) id: i64,
}

#[derive(Subject, Clone, Debug, PartialEq)]
#[subject(table = "folders")]
pub(crate) struct Folder {
    #[subject(key)]
    pub(crate) id: i64,
    pub(crate) parent_id: Option<i64>,
    #[subject(write = "ROLE_ADMIN")]
    pub(crate) owner_id: i64,
}

#[derive(Subject)]
#[subject(table = "teams")]
pub(crate) struct Team {
    #[subject(key)]
    id: i64,
    parent_id: Option<i64>,
}

#[derive(Subject)]
#[subject(table = "members")]
pub(crate) struct Member {
    team_id: i64,
    account_id: i64,
}

#[derive(Subject)]
#[subject(table = "shares")]
pub(crate) struct Share {
    folder_id: i64,
    team_id: i64,
}

#[voter(attrs = ["MEMBER"], subject = Team, manual)]
pub(crate) struct TeamVoter;

impl TeamVoter {
    fn can_member(&self) -> Relation<Team> {
        Relation::via(
            Team::ID,
            Member::TEAM_ID,
            Relation::user(Member::ACCOUNT_ID, Account::ID),
        ) | Relation::via(Team::ID, Team::PARENT_ID, Relation::granted("MEMBER"))
    }
}

#[voter(attrs = ["READ", "OWN", "ASK_FOR_ACCESS"], subject = Folder, manual)]
pub(crate) struct FolderVoter;

impl FolderVoter {
    fn can_read(&self) -> Relation<Folder> {
        let to_a_team = Relation::via(Share::TEAM_ID, Team::ID, Relation::granted("MEMBER"));
        Relation::user(Folder::OWNER_ID, Account::ID)
            | Relation::via(Folder::ID, Share::FOLDER_ID, to_a_team)
            | Relation::via(Folder::PARENT_ID, Folder::ID, Relation::granted("READ"))
    }

    fn can_own(&self) -> Relation<Folder> {
        Relation::user(Folder::OWNER_ID, Account::ID)
    }

    fn can_ask_for_access(&self) -> Relation<Folder> {
        Relation::any_user::<Account>() & !Relation::granted("READ")
    }
}

pub(crate) const OWNER: i64 = 1;
/// Is in team 8, which is in team 9, with which folder 2 is shared.
pub(crate) const MEMBER: i64 = 2;
pub(crate) const STRANGER: i64 = 3;
/// Owns the folders below the first.
pub(crate) const NOBODY: i64 = 0;

pub(crate) fn folder(id: i64, parent_id: Option<i64>) -> Folder {
    Folder {
        id,
        parent_id,
        owner_id: if id == 1 { OWNER } else { NOBODY },
    }
}

/// The folders 1 to `depth`, each in the one before.
pub(crate) fn chain(depth: i64) -> Vec<Folder> {
    (1..=depth)
        .map(|id| folder(id, Some(id - 1).filter(|&it| it > 0)))
        .collect()
}

pub(crate) async fn create(database: &Database, folders: &[Folder]) {
    let schema = "CREATE TABLE accounts (id BIGINT PRIMARY KEY);
        CREATE TABLE folders (id BIGINT PRIMARY KEY, parent_id BIGINT, owner_id BIGINT NOT NULL);
        CREATE INDEX by_parent ON folders (parent_id);
        CREATE TABLE teams (id BIGINT PRIMARY KEY, parent_id BIGINT);
        CREATE TABLE members (team_id BIGINT, account_id BIGINT);
        CREATE TABLE shares (folder_id BIGINT, team_id BIGINT);
        INSERT INTO accounts VALUES (1), (2), (3);
        INSERT INTO teams VALUES (8, 9), (9, NULL);
        INSERT INTO members VALUES (8, 2);
        INSERT INTO shares VALUES (2, 9)";
    database.run(schema).await;
    let rows = folders
        .iter()
        .map(|it| vec![it.id.into(), it.parent_id.into(), it.owner_id.into()]);
    database
        .insert("folders", &["id", "parent_id", "owner_id"], rows)
        .await;
}

pub(crate) fn with_voters(builder: AuthorizerBuilder) -> AuthorizerBuilder {
    builder.voter(FolderVoter).voter(TeamVoter)
}

pub(crate) fn as_user(authorizer: &Authorizer, id: i64) -> Security {
    authorizer.security(Token::authenticated(Account { id }))
}

/// An authorizer over a chain of `depth` folders. It has made one check already, because on MySQL
/// the first check takes an extra query, which would upset the tests' counts.
pub(crate) async fn authorizer(database: &Database, depth: i64) -> Authorizer {
    create(database, &chain(depth)).await;
    let authorizer = with_voters(database.authorizer())
        .deny_warnings()
        .build()
        .unwrap();
    assert!(
        !as_user(&authorizer, STRANGER)
            .is_granted_async("READ", &folder(1, None))
            .await
    );
    authorizer
}
