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
}

fn restored(stored: &str) -> Token {
    let find = async |name: String| {
        let user = Today {
            is_enabled: name != "disabled",
            name: name.replace("renamed", "other"),
            roles: vec!["ROLE_TODAY"],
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
