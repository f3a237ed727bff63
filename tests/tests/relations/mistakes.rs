//! What `build()` refuses, or warns of.

use std::sync::Arc;

use assize::prelude::*;
use assize::{AuthorizerBuilder, Cause, Relation};
use assize_tests::assert_contains;

use super::database::Database;
use super::drive::*;

#[voter(attrs = ["TRY"], subject = Folder, manual)]
struct Trying {
    relation: Arc<dyn Fn() -> Relation<Folder> + Send + Sync>,
}

impl Trying {
    fn can_try(&self) -> Relation<Folder> {
        (self.relation)()
    }
}

async fn trying(relation: fn() -> Relation<Folder>) -> AuthorizerBuilder {
    let relation = Arc::new(relation);
    with_voters(Database::sqlite().await.authorizer()).voter(Trying { relation })
}

fn on_the_parent(attribute: &'static str) -> Relation<Folder> {
    Relation::via(Folder::PARENT_ID, Folder::ID, Relation::granted(attribute))
}

#[test]
fn a_missing_database() {
    let error = with_voters(Authorizer::manual()).build().unwrap_err();
    assert_contains(error, "pass its pool to `AuthorizerBuilder::database`");
}

#[tokio::test]
async fn a_permission_that_nobody_handles() {
    let error = trying(|| on_the_parent("RAED")).await.build().unwrap_err();
    assert_contains(error, "RAED");
}

#[voter(attrs = ["OPEN"], subject = Folder, manual)]
struct ByValue;

impl ByValue {
    fn can_open(&self, user: &Account, folder: &Folder) -> bool {
        folder.owner_id == user.id
    }
}

#[tokio::test]
async fn a_permission_whose_voter_needs_a_value() {
    let builder = trying(|| on_the_parent("OPEN")).await.voter(ByValue);
    assert_contains(builder.build().unwrap_err(), "ByValue");
}

#[tokio::test]
async fn a_voter_that_was_not_passed_is_not_called_hand_written() {
    let builder = Authorizer::builder().database(assize_tests::services::sqlite().await);
    let relation = Arc::new(|| on_the_parent("OPEN"));
    let error = with_voters(builder)
        .voter(Trying { relation })
        .build()
        .unwrap_err();
    assert_contains(&error, "ByValue");
    assert!(!error.to_string().contains("by hand"), "{error}");
}

#[tokio::test]
async fn recursion_that_has_no_one_meaning_or_no_sql() {
    let error = trying(|| !on_the_parent("TRY")).await.build().unwrap_err();
    assert_contains(error, "leads back to itself through a `!`");
    let error = trying(|| on_the_parent("TRY") & on_the_parent("TRY"))
        .await
        .build()
        .unwrap_err();
    assert_contains(error, "two parts that must both hold");
}

#[tokio::test]
async fn guests_who_are_admitted_through_a_negation() {
    let builder = trying(|| !Relation::granted("OWN")).await.deny_warnings();
    assert_contains(builder.build().unwrap_err(), "to guests through a `!`");
    let on_purpose = trying(|| !Relation::any_user::<Account>() | Folder::PARENT_ID.is_null());
    on_purpose.await.deny_warnings().build().unwrap();
}

#[voter(prefix = "LEVEL_", subject = Folder, manual)]
struct Endless;

impl Endless {
    fn decide(&self, attribute: &str) -> Relation<Folder> {
        Relation::via(
            Folder::PARENT_ID,
            Folder::ID,
            Relation::granted(format!("{attribute}I")),
        )
    }
}

#[tokio::test]
async fn what_start_up_cannot_see_fails_at_the_first_question() {
    let authorizer = Database::sqlite()
        .await
        .authorizer()
        .voter(Endless)
        .build()
        .unwrap();
    let answer = as_user(&authorizer, OWNER)
        .deny_unless_granted_async("LEVEL_", &folder(1, None))
        .await;
    let refusal = answer.unwrap_err();
    assert_eq!(refusal.cause(), Cause::Failed);
    assert_contains(refusal, "more than 500 permissions");
}
