use assize::Relation;
use assize::prelude::*;

#[derive(User, Subject)]
#[subject(table = "users")]
pub struct Account {
    #[user(identifier)]
    #[subject(key)]
    pub id: i64,
}

#[derive(Subject, Clone, Copy)]
#[subject(table = "documents")]
pub struct Document {
    #[subject(key)]
    pub id: i64,
    pub folder_id: i64,
    pub owner_id: i64,
}

#[derive(Subject)]
#[subject(table = "folders")]
struct Folder {
    #[subject(key)]
    id: i64,
    parent_id: Option<i64>,
    owner_id: i64,
}

#[derive(Subject)]
#[subject(table = "shares")]
struct Share {
    folder_id: i64,
    team_id: i64,
}

#[derive(Subject)]
#[subject(table = "teams")]
struct Team {
    #[subject(key)]
    id: i64,
    parent_id: Option<i64>,
}

#[derive(Subject)]
#[subject(table = "members")]
struct Member {
    team_id: i64,
    user_id: i64,
}

#[voter(attrs = ["READ"], subject = Document)]
struct DocumentVoter;

impl DocumentVoter {
    fn can_read(&self) -> Relation<Document> {
        Relation::user(Document::OWNER_ID, Account::ID)
            | Relation::via(Document::FOLDER_ID, Folder::ID, Relation::granted("READ"))
    }
}

#[voter(attrs = ["READ"], subject = Folder)]
struct FolderVoter;

impl FolderVoter {
    fn can_read(&self) -> Relation<Folder> {
        let to_a_team = Relation::via(Share::TEAM_ID, Team::ID, Relation::granted("MEMBER"));
        Relation::user(Folder::OWNER_ID, Account::ID)
            | Relation::via(Folder::ID, Share::FOLDER_ID, to_a_team)
            | Relation::via(Folder::PARENT_ID, Folder::ID, Relation::granted("READ"))
    }
}

#[voter(attrs = ["MEMBER"], subject = Team)]
struct TeamVoter;

impl TeamVoter {
    fn can_member(&self) -> Relation<Team> {
        Relation::via(
            Team::ID,
            Member::TEAM_ID,
            Relation::user(Member::USER_ID, Account::ID),
        ) | Relation::via(Team::ID, Team::PARENT_ID, Relation::granted("MEMBER"))
    }
}
