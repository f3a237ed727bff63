//! Built-in denials have a reason, and "did you mean" suggests only close names.

use assize::prelude::*;
use assize_tests::{assert_contains, login, post_by};

use crate::app::{PostVoter, Robot, Role};

fn security(token: Token) -> Security {
    let builder = Authorizer::manual()
        .voter(PostVoter)
        .role_hierarchy([("ROLE_SURGEON", ["ROLE_NURSE"])]);
    builder.build().unwrap().security(token)
}

#[test]
fn every_built_in_denial_has_a_reason() {
    let (user, nurse) = (|| login("user", &[]), || login("nurse", &["ROLE_NURSE"]));
    for (token, attribute, reason) in [
        (Token::anonymous(), "ROLE_ADMIN", "nobody is logged in"),
        (user(), "ROLE_ADMIN", "the user has no roles"),
        (
            nurse(),
            "ROLE_ADMIN",
            "none of the user's roles includes it",
        ),
        (
            Token::anonymous(),
            "IS_AUTHENTICATED",
            "nobody is logged in",
        ),
        (user(), "IS_REMEMBERED", "was not recognised by a cookie"),
        (user(), "IS_IMPERSONATOR", "is impersonating nobody"),
        (user(), "IS_AUTHENTICATED_2FA", "second factor"),
        (user(), "IS_AUTHENTICATED_RECENTLY", "lately"),
        (Token::anonymous(), "EDIT", "nobody is logged in"),
        (
            Token::authenticated(Robot(7, Role::Editor)),
            "EDIT",
            "its method takes `&Account`, and the user is of another type",
        ),
    ] {
        let (security, post) = (security(token), post_by("author"));
        assert_contains(security.decide(attribute, &post), reason);
        assert_eq!(
            security
                .deny_unless_granted(attribute, &post)
                .unwrap_err()
                .reason(),
            None
        );
    }
}

#[test]
fn a_guess_at_an_attribute_is_never_far_fetched() {
    let security = security(login("user", &[]));
    for (attribute, guess) in [
        ("ADMIN", Some("ROLE_ADMIN")),
        ("nurse", Some("ROLE_NURSE")),
        ("EDTI", Some("EDIT")),
        ("post.publsh", Some("post.publish")),
        ("DELETE", None),
        ("AUDIT", None),
        ("post.archive", None),
    ] {
        let text = security
            .deny_unless_granted(attribute, &())
            .unwrap_err()
            .to_string();
        let guessed = text
            .split_once("did you mean ")
            .map(|(_, rest)| rest.trim_matches(['"', '?']));
        assert_eq!(guessed, guess, "{text}");
    }
}

#[test]
fn a_refusal_has_a_kind_and_a_text_that_tell_nothing_of_the_program() {
    use assize::RefusalKind::{Failed, Forbidden, Guest};

    #[is_granted("EDIT", subject = post)]
    fn edit(_: &Security, post: &assize_tests::Post) -> Result<(), AccessDenied> {
        Ok(())
    }
    #[is_granted("ROLE_ADMIN", status = 404)]
    fn hidden() -> Result<(), AccessDenied> {
        Ok(())
    }
    let [guest, user] = [Token::anonymous(), login("user", &[])].map(security);
    let post = post_by("author");
    for (outcome, kind, text) in [
        (edit(&guest, &post), Guest, "You must log in."),
        (
            guest.deny_unless_granted("EDIT", &post),
            Guest,
            "You must log in.",
        ),
        (edit(&user, &post), Forbidden, "Access denied."),
        (user.sync_scope(hidden), Forbidden, "Not found."),
        (hidden(), Failed, Failed.text()),
        (
            user.deny_unless_granted("EDTI", &post),
            Failed,
            Failed.text(),
        ),
    ] {
        let refusal = outcome.unwrap_err();
        assert_eq!((refusal.kind(), refusal.public_text()), (kind, text));
    }
}
