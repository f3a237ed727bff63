//! Voters that would never see the subject that they were written for.

use std::any::Any;
use std::ops::Deref;

use assize::prelude::*;
use assize::{BoxError, Cause, Foreign, Support, TypeOf, Voter};
use assize_tests::{Post, assert_contains, login};

#[voter(attrs = ["LIST", "OPEN"], subject = String, manual)]
struct ByPath;

impl ByPath {
    fn can_list(&self, _: &dyn User) -> bool {
        true
    }

    fn can_open(&self, _: &dyn User, path: &str) -> bool {
        !path.starts_with("/admin")
    }
}

struct Slug(String);

impl Deref for Slug {
    type Target = String;

    fn deref(&self) -> &String {
        &self.0
    }
}

#[voter(attrs = ["OPEN"], subject = Slug, manual)]
struct BySlug;

impl BySlug {
    async fn can_open(&self, _: &dyn User, slug: &str, _: &Context<'_>) -> bool {
        slug != "admin"
    }
}

#[voter(prefix = "PATH_", type_attrs = ["CREATE"], subject = String, manual)]
struct ByAttribute;

impl ByAttribute {
    fn decide(&self, _: &dyn User, attribute: &str) -> bool {
        attribute == "PATH_OPEN"
    }

    fn can_create(&self, _: &dyn User, attribute: &str) -> bool {
        attribute == "CREATE"
    }
}

struct Delegating;

impl Voter for Delegating {
    fn supports(&self) -> Support {
        Support::attributes(["OPEN"])
    }

    fn vote(&self, attribute: &str, subject: &dyn Any, cx: &Context<'_>) -> Result<Vote, BoxError> {
        ByPath.vote(attribute, subject, cx)
    }
}

#[test]
fn a_str_in_place_of_a_text_subject_is_not_given_the_attribute() {
    for builder in [
        Authorizer::manual().voter(ByPath),
        Authorizer::manual().voter(BySlug),
    ] {
        assert_contains(
            builder.build().unwrap_err(),
            "its method for \"OPEN\" takes a `&str`",
        );
    }
    let builder = Authorizer::manual().voter(ByAttribute).voter(Delegating);
    let security = builder.build().unwrap().security(login("user", &[]));
    let path = "/admin/keys".to_owned();
    assert!(security.is_granted("PATH_OPEN", &Foreign(&path)));
    assert!(security.is_granted("CREATE", &TypeOf::<String>::new()));
    assert_eq!(
        security.decide("OPEN", &Foreign(&path)).cause(),
        Some(Cause::Failed)
    );
}

struct Preview(Post);

impl Subject for Preview {
    type Target = Post;

    fn target(&self) -> &Post {
        &self.0
    }
}

#[voter(any, veto, subject = Preview, manual)]
struct NoPreviews;

impl NoPreviews {
    fn decide(&self, _: Option<&dyn User>) -> bool {
        false
    }
}

#[voter(type_attrs = ["CREATE"], subject = Preview, manual)]
struct NewPreviews;

impl NewPreviews {
    fn can_create(&self, _: &dyn User) -> bool {
        true
    }
}

#[test]
fn a_voter_on_a_type_that_stands_for_another_fails_the_build() {
    let error = Authorizer::manual().voter(NoPreviews).build().unwrap_err();
    assert_contains(error, "its `Subject::Target`; write `subject = Post`");
    assert!(Authorizer::manual().voter(NewPreviews).build().is_ok());
}
