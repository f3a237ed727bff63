//! Who may do what. The same relations filter the document list and find who has access.

use std::time::{SystemTime, UNIX_EPOCH};

use assize::prelude::*;
use assize::{BoxError, Relation, Rule};

use crate::model::*;

#[voter(attrs = ["MEMBER"], subject = Group)]
struct GroupVoter;

impl GroupVoter {
    /// The members of a group are also members of its parent groups.
    fn can_member(&self) -> Relation<Group> {
        let is_the_user = Relation::user(Member::ACCOUNT_ID, Account::ID);
        Relation::via(Group::ID, Member::GROUP_ID, is_the_user)
            | Relation::via(Group::ID, Group::PARENT_ID, Relation::granted("MEMBER"))
    }
}

#[voter(attrs = ["READ", "MANAGE"], subject = Folder)]
struct FolderVoter;

impl FolderVoter {
    fn can_read(&self) -> Relation<Folder> {
        let to_the_users_group =
            Relation::via(Share::GROUP_ID, Group::ID, Relation::granted("MEMBER"));
        Relation::user(Folder::OWNER_ID, Account::ID)
            | has_a_role(Role::READS_ALL.eq(true) | Role::MANAGES_ALL.eq(true))
            | Relation::via(Folder::ID, Share::FOLDER_ID, to_the_users_group)
            | Relation::via(Folder::PARENT_ID, Folder::ID, Relation::granted("READ"))
    }

    fn can_manage(&self) -> Relation<Folder> {
        Relation::user(Folder::OWNER_ID, Account::ID)
            | has_a_role(Role::MANAGES_ALL.eq(true))
            | Relation::via(Folder::PARENT_ID, Folder::ID, Relation::granted("MANAGE"))
    }
}

fn has_a_role(allows: Rule<Role>) -> Relation<Folder> {
    let is_the_user = Relation::user(RoleHolder::ACCOUNT_ID, Account::ID);
    let is_held = Relation::via(Role::ID, RoleHolder::ROLE_ID, is_the_user);
    Relation::via(
        Folder::ORGANIZATION_ID,
        Role::ORGANIZATION_ID,
        is_held & allows,
    )
}

#[voter(attrs = ["READ", "MANAGE"], subject = Document)]
pub(crate) struct DocumentVoter;

impl DocumentVoter {
    fn can_read(&self) -> Result<Relation<Document>, BoxError> {
        let now = i64::try_from(SystemTime::now().duration_since(UNIX_EPOCH)?.as_secs())?;
        let is_the_user = Relation::user(LinkHolder::ACCOUNT_ID, Account::ID);
        let is_held = Relation::via(Link::ID, LinkHolder::LINK_ID, is_the_user);
        Ok(
            Relation::via(Document::FOLDER_ID, Folder::ID, Relation::granted("READ"))
                | Relation::via(
                    Document::ID,
                    Link::DOCUMENT_ID,
                    is_held & Link::EXPIRES.gt(now),
                ),
        )
    }

    fn can_manage(&self) -> Relation<Document> {
        Relation::via(Document::FOLDER_ID, Folder::ID, Relation::granted("MANAGE"))
    }
}

/// An organization's block list outweighs every grant on its documents, even a link.
#[voter(any, veto, subject = Document)]
struct NotBlocked;

impl NotBlocked {
    fn decide(&self) -> Relation<Document> {
        let is_the_user = Relation::user(Block::ACCOUNT_ID, Account::ID);
        let is_blocked =
            Relation::via(Folder::ORGANIZATION_ID, Block::ORGANIZATION_ID, is_the_user);
        !Relation::via(Document::FOLDER_ID, Folder::ID, is_blocked)
    }
}
