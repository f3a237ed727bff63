//! One rule, as a `bool` and as a `Rule`, on the workload's users and facts.

use assize::Rule;
use assize::prelude::*;
use harness::Contender;

use crate::ours::Ours;
use crate::workload::{Account, Action, Check, Workload};

pub const BOOL: &str = "assize one type, bool";
pub const RULE: &str = "assize one type, Rule";

#[derive(Subject)]
#[subject(table = "posts")]
struct Post {
    private: bool,
    owner: i64,
}

#[voter(attrs = ["BY_BOOL", "BY_RULE"], subject = Post)]
struct PostVoter;

impl PostVoter {
    fn can_by_bool(&self, user: &Account, post: &Post, cx: &Context) -> bool {
        cx.has_role("ROLE_EDITOR") || !post.private || post.owner == user.id as i64
    }

    fn can_by_rule(&self, user: &Account, cx: &Context) -> Rule<Post> {
        Rule::when(cx.has_role("ROLE_EDITOR"))
            | Post::PRIVATE.eq(false)
            | Post::OWNER.eq(user.id as i64)
    }
}

/// The `bool`, then the `Rule`.
pub fn contenders<'a>(workload: &'a Workload, ours: &'a Ours<'_>) -> [Contender<'a>; 2] {
    let expected = |check: &Check| check.facts.allow(&workload.users[check.user], Action::View);
    let post = |check: &Check| Post {
        private: check.facts.private,
        owner: check.facts.owner as i64,
    };
    [
        workload.contender_like(BOOL, expected, move |check| {
            ours.users[check.user].is_granted("BY_BOOL", &post(check))
        }),
        workload.contender_like(RULE, expected, move |check| {
            ours.users[check.user].is_granted("BY_RULE", &post(check))
        }),
    ]
}
