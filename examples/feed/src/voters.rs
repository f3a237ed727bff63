//! Who may read, post and moderate.

use std::fmt;

use assize::Relation;
use assize::prelude::*;

use crate::model::{Ban, Community, Member, Person, Post};

/// The forum's own error codes, which a handler reads back from a refusal.
#[derive(Debug, PartialEq)]
pub enum Refused {
    Banned,
    MembersOnly,
}

impl fmt::Display for Refused {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Banned => "banned_from_community",
            Self::MembersOnly => "members_only",
        })
    }
}

fn is_an_admin() -> Relation<Community> {
    Relation::users(Person::IS_ADMIN.eq(true))
}

fn is_not_banned() -> Relation<Community> {
    !Relation::via(
        Community::ID,
        Ban::COMMUNITY_ID,
        Relation::user(Ban::PERSON_ID, Person::ID),
    )
}

fn is_a_member(of_a_kind: assize::Rule<Member>) -> Relation<Community> {
    let member = Relation::user(Member::PERSON_ID, Person::ID) & of_a_kind;
    Relation::via(Community::ID, Member::COMMUNITY_ID, member) & is_not_banned()
}

#[voter(attrs = ["READ", "POST", "MODERATE"], subject = Community)]
struct CommunityVoter;

impl CommunityVoter {
    fn can_read(&self) -> Relation<Community> {
        is_an_admin() | Community::IS_PRIVATE.eq(false) | is_a_member(assize::Rule::when(true))
    }

    fn can_post(&self) -> Relation<Community> {
        Relation::any_user::<Person>()
            & is_not_banned().because_of(Refused::Banned)
            & Relation::granted("READ").because_of(Refused::MembersOnly)
    }

    fn can_moderate(&self) -> Relation<Community> {
        is_an_admin() | is_a_member(Member::IS_MODERATOR.eq(true))
    }
}

fn in_its_community(attribute: &'static str) -> Relation<Post> {
    Relation::via(
        Post::COMMUNITY_ID,
        Community::ID,
        Relation::granted(attribute),
    )
}

#[voter(attrs = ["VIEW", "REMOVE"], subject = Post)]
struct PostVoter;

impl PostVoter {
    /// A removed post is still shown to its author and to the moderators.
    fn can_view(&self) -> Relation<Post> {
        let is_the_author = Relation::user(Post::AUTHOR_ID, Person::ID);
        in_its_community("READ")
            & (is_the_author | Post::IS_REMOVED.eq(false) | in_its_community("MODERATE"))
    }

    fn can_remove(&self) -> Relation<Post> {
        in_its_community("MODERATE")
    }
}
