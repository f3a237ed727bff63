//! Who asked for a job, stored and restored.

use assize::Requester;
use assize::prelude::*;
use assize_tests::{account, login, now};

#[derive(User)]
struct Today {
    #[user(identifier)]
    name: String,
    #[user(roles)]
    roles: Vec<&'static str>,
    #[user(enabled)]
    is_enabled: bool,
    #[user(generation)]
    generation: u32,
}

fn restored(stored: &str) -> Token {
    let find = async |name: String| {
        let user = Today {
            is_enabled: name != "disabled",
            name: name.replace("renamed", "other"),
            roles: vec!["ROLE_TODAY"],
            generation: 2,
        };
        Ok::<_, ()>((name != "gone").then_some(user))
    };
    now(stored.parse::<Requester>().unwrap().restore(find)).unwrap()
}

fn stored(impersonator: &str, user: &str) -> String {
    Requester::of(&login(impersonator, &[]).impersonate(account(user, &["ROLE_THEN"]))).to_string()
}

#[test]
fn it_keeps_the_impersonator_and_has_todays_roles() {
    assert_eq!(stored("admin", "é.1:x;"), "v1.7:é.1:x;.5:admin;");
    let security = Authorizer::manual()
        .build()
        .unwrap()
        .security(restored("v1.7:é.1:x;.5:admin;"));
    assert_eq!(security.token().any_user().unwrap().identifier(), "é.1:x;");
    let asked = [
        "IS_IMPERSONATOR",
        "ROLE_TODAY",
        "ROLE_THEN",
        "IS_AUTHENTICATED_FULLY",
    ];
    assert_eq!(
        asked.map(|it| security.is_granted(it, &())),
        [true, true, false, false]
    );
    assert!(restored("v1.4:user;").impersonator().is_none());
}

#[test]
fn it_is_a_guest_if_either_user_is_no_longer_the_same() {
    assert!(restored("v1;").any_user().is_none());
    for lost in ["gone", "disabled", "renamed"] {
        for text in [stored(lost, "user"), stored("admin", lost)] {
            assert!(restored(&text).any_user().is_none(), "{text}");
        }
    }
}

#[test]
fn a_text_that_was_cut_short_or_changed_is_refused() {
    let whole = stored("admin", "user");
    let cut = (0..whole.len()).map(|length| &whole[..length]);
    for text in cut.chain(["v2;", "v1.1:é;", "v1.+1:a;", "v1.1:a.1:b.1:c;", "v1;;"]) {
        assert!(text.parse::<Requester>().is_err(), "{text}");
    }
}

#[test]
fn it_is_a_guest_if_the_identifier_has_passed_on_or_the_impersonator_has_lost_a_role() {
    let then = |generation, role| Today {
        name: "user".into(),
        roles: vec![role],
        is_enabled: true,
        generation,
    };
    let runs = |token: Token| (restored(&Requester::of(&token).to_string()).any_user()).is_some();
    let switched = |real, user| Token::authenticated(real).impersonate(user);
    assert_eq!(
        Requester::of(&switched(then(2, "ROLE_TODAY"), then(1, "ROLE_THEN"))).to_string(),
        "v1.4:user@1:1.4:user@1:2!10:ROLE_TODAY;"
    );
    assert!(runs(Token::authenticated(then(2, "ROLE_THEN"))));
    assert!(runs(switched(then(2, "ROLE_TODAY"), then(2, "ROLE_THEN"))));

    assert!(!runs(Token::authenticated(then(1, "ROLE_TODAY"))));
    assert!(!runs(switched(
        then(1, "ROLE_TODAY"),
        then(2, "ROLE_TODAY")
    )));
    assert!(!runs(switched(then(2, "ROLE_THEN"), then(2, "ROLE_TODAY"))));
}
