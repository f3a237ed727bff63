//! The test kit's stand-ins for a whole authorizer.

use assize::Cause;
use assize::prelude::*;
use assize::testing::{granting_all, granting_nothing};
use assize_tests::logs::Logs;
use assize_tests::{Post, login, post_by};

#[test]
fn one_grants_all_and_the_other_nothing_without_a_word_in_the_log() {
    let (post, logs) = (post_by("author"), Logs::capture());
    let (all, nothing) = (
        granting_all(Token::anonymous()),
        granting_nothing(login("admin", &["ROLE_ADMIN"])),
    );
    for attribute in [
        "EDIT",
        "ROLE_ADMIN",
        "ROLE_PREVIOUS_ADMIN",
        "PUBLIC_ACCESS",
        "IS_AUTHENTICATED_FULLY",
        "IS_AUTHENTICATED_2FA",
    ] {
        assert!(
            all.is_granted(attribute, &post) && all.is_granted(attribute, &()),
            "{attribute}"
        );
        assert_eq!(
            nothing.decide(attribute, &post).cause(),
            Some(Cause::Denied),
            "{attribute}"
        );
    }
    assert!(all.condition::<Post>("VIEW").is_ok());
    assert_eq!(logs.text(), "");
}
