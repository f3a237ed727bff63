use assize::Cause;
use assize_tests::{now, post_by};

use crate::app::{PostVoter, user};

#[test]
fn a_decision_prints_as_a_tree() {
    let (security, post) = (user("reader"), post_by("author"));
    let expected = r#""post.publish" on Post: denied
├─ BanVoter abstains
├─ RootVoter abstains
└─ PostVoter denies
   └─ "EDIT" on Post: denied
      ├─ BanVoter abstains
      ├─ RootVoter abstains
      └─ PostVoter denies: "authors and editors only""#;
    assert_eq!(
        security.decide(PostVoter::POST_PUBLISH, &post).to_string(),
        expected
    );
    assert_eq!(
        now(security.decide_async(PostVoter::POST_PUBLISH, &post)).to_string(),
        expected
    );
}

#[tokio::test]
async fn an_async_voters_nested_checks_are_explained() {
    let decision = user("subscriber")
        .decide_async("SUBSCRIPTION_GOLD", &())
        .await;
    let cast = decision.votes().last().unwrap();
    assert_eq!(cast.voter(), "SubscriptionVoter");
    assert_eq!(cast.nested()[0].attribute(), "IS_AUTHENTICATED");
}

#[test]
fn a_refusal_keeps_the_reason_out_of_its_text() {
    let denied = user("reader")
        .deny_unless_granted("EDIT", &post_by("author"))
        .unwrap_err();
    assert_eq!(denied.cause(), Cause::Denied);
    assert_eq!(
        denied.to_string(),
        "access denied: \"EDIT\" on Post is not granted"
    );
    assert_eq!(denied.reason(), Some("authors and editors only"));
}

#[test]
fn filter_keeps_owned_and_borrowed_items_and_counts_the_rest() {
    let (security, posts) = (
        user("author"),
        vec![post_by("reader"), post_by("author"), post_by("editor")],
    );

    let borrowed = security.filter("EDIT", &posts);
    assert_eq!((&*borrowed, borrowed.hidden()), (&[&posts[1]][..], 2));
    assert!(borrowed.error().is_none());

    let owned = now(security.filter_async(PostVoter::EDIT, posts));
    assert_eq!(owned.hidden(), 2);
    assert_eq!(owned.into_vec(), [post_by("author")]);
}
