//! The observer hook, and the test kit's own failures.

use std::sync::{Arc, Mutex};

use assize::Decision;
use assize::prelude::*;
use assize::testing::{assert_denied, assert_granted, vote_of};
use assize_tests::{Account, Post, login, now, post_by};

#[voter(attrs = ["EDIT", "WAIT"], subject = Post)]
struct PostVoter;

impl PostVoter {
    fn can_edit(&self, user: &Account, post: &Post, cx: &Context) -> Vote {
        Vote::from(user.name == post.author || cx.is_granted("ROLE_ADMIN", &()))
            .because("by authorship")
    }

    async fn can_wait(&self, _: &Account) -> bool {
        true
    }
}

#[is_granted("EDIT", subject = post)]
fn edit(security: &Security, post: &Post) -> Result<(), AccessDenied> {
    Ok(())
}

fn guest() -> Security {
    Authorizer::manual()
        .voter(PostVoter)
        .build()
        .unwrap()
        .security(Token::anonymous())
}

#[test]
fn an_observer_hears_each_outermost_decision_once() {
    let heard = Arc::new(Mutex::new(Vec::new()));
    let log = Arc::clone(&heard);
    let observer = move |token: &Token, decision: &Decision| {
        assert!(
            token.any_user().is_some()
                && decision.votes().iter().all(|vote| vote.elapsed().is_some())
        );
        assert_eq!(decision.subject(), std::any::type_name::<Post>());
        log.lock()
            .unwrap()
            .push(format!("{} {:?}", decision.attribute(), decision.cause()));
    };
    let security = Authorizer::manual()
        .voter(PostVoter)
        .observer(observer)
        .build()
        .unwrap()
        .security(login("user", &[]));
    let (own, other) = (post_by("user"), post_by("other"));

    assert!(
        security.is_granted("EDIT", &own)
            && edit(&security, &other).is_err()
            && !security.is_granted("EDTI", &own)
    );
    assert!(
        now(security.is_granted_async("WAIT", &own))
            && now(security.is_granted_async("EDIT", &own))
    );
    assert_denied!(security, "EDIT", &other);
    let expected = [
        "EDIT None",
        "EDIT Some(Denied)",
        "EDTI Some(NoVoter)",
        "WAIT None",
        "EDIT None",
        "EDIT Some(Denied)",
    ];
    assert_eq!(*heard.lock().unwrap(), expected);
}

#[test]
fn one_voter_can_be_asked_alone() {
    assert_eq!(
        vote_of(
            PostVoter,
            login("admin", &["ROLE_ADMIN"]),
            PostVoter::EDIT,
            &post_by("user")
        ),
        Vote::grant().because("by authorship")
    );
}

#[test]
#[should_panic(expected = "expected a grant, but:\n\"EDIT\" on Post: denied\n└─ PostVoter denies")]
fn a_failed_assertion_prints_the_decision() {
    assert_granted!(guest(), "EDIT", &post_by("user"));
}

#[test]
#[should_panic(expected = "no voter handles")]
fn a_misspelt_attribute_is_no_denial() {
    assert_denied!(guest(), "EDTI", &post_by("user"));
}
