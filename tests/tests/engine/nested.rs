//! What a nested check passes on to the question that asked it.

use assize::prelude::*;
use assize_tests::{Post, account, login, now, post_by};

struct Freeze;

#[voter(attrs = ["EDIT", "REVIEW", "REVIEW_LATER", "PIN", "DELEGATE", "DELEGATE_ALONE"], subject = Post, manual)]
struct Posts;

impl Posts {
    fn can_edit(&self, user: &dyn User, post: &Post, cx: &Context<'_>) -> Vote {
        match cx.get::<Freeze>() {
            Some(_) => Vote::deny().because("posts are frozen"),
            None => (user.identifier() == post.author).into(),
        }
    }

    fn can_review(&self, _: &dyn User, post: &Post, cx: &Context<'_>) -> bool {
        cx.has_role("ROLE_EDITOR") || cx.is_granted("EDIT", post)
    }

    async fn can_review_later(&self, _: &dyn User, post: &Post, cx: &Context<'_>) -> bool {
        cx.is_granted_async("REVIEW", post).await
    }

    fn can_pin(&self, _: &dyn User, post: &Post, cx: &Context<'_>) -> Vote {
        Vote::from(cx.is_granted("EDIT", post)).because("its own words")
    }

    fn can_delegate(&self, _: &dyn User, post: &Post, cx: &Context<'_>) -> Vote {
        let author = Token::offline(account(&post.author, &[])).with_fact_of::<Freeze>(cx.token());
        cx.vote_as(author, "EDIT", post)
    }

    fn can_delegate_alone(&self, _: &dyn User, post: &Post, cx: &Context<'_>) -> bool {
        cx.vote_as(Token::offline(account(&post.author, &[])), "EDIT", post)
            .is_grant()
    }
}

fn deputy() -> Security {
    Authorizer::manual()
        .voter(Posts)
        .build()
        .unwrap()
        .security(login("deputy", &[]))
}

#[test]
fn a_denial_without_a_reason_gets_that_of_its_nested_check() {
    let (frozen, post) = (deputy().with(Freeze), post_by("deputy"));
    for (attribute, reason) in [
        ("REVIEW", "posts are frozen"),
        ("REVIEW_LATER", "posts are frozen"),
        ("PIN", "its own words"),
    ] {
        let denied = now(frozen.deny_unless_granted_async(attribute, &post)).unwrap_err();
        assert_eq!(denied.reason(), Some(reason));
    }
}

#[test]
fn a_question_about_another_user_sees_only_the_facts_that_are_carried_over() {
    let post = post_by("author");
    assert!(deputy().is_granted("DELEGATE", &post));
    assert!(!deputy().with(Freeze).is_granted("DELEGATE", &post));
    assert!(deputy().with(Freeze).is_granted("DELEGATE_ALONE", &post));
}
