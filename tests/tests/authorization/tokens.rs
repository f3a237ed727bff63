use assize::prelude::*;
use assize_tests::{Account, STRATEGIES, account, login};

use crate::app::{builder, with};

#[test]
fn an_offline_token_has_roles_but_no_login() {
    let job = with(Token::offline(account("editor", &["ROLE_EDITOR"])));
    assert!(job.is_granted("ROLE_EDITOR", &()));
    assert!(job.is_granted("IS_AUTHENTICATED", &()));
    for level in [
        "IS_AUTHENTICATED_FULLY",
        "IS_AUTHENTICATED_REMEMBERED",
        "IS_REMEMBERED",
    ] {
        assert!(!job.is_granted(level, &()));
    }
}

#[test]
fn impersonation_keeps_the_level_and_the_first_impersonator() {
    let admin = Token::remembered(account("admin", &["ROLE_SUPER_ADMIN"]));
    let security = with(
        admin
            .impersonate(account("author", &[]))
            .impersonate(account("reader", &[])),
    );
    assert_eq!(security.user::<Account>().unwrap().name, "reader");
    assert_eq!(
        security.token().impersonator().unwrap().identifier(),
        "admin"
    );
    assert!(security.is_granted("IS_REMEMBERED", &()));
    assert!(!security.is_granted("IS_AUTHENTICATED_FULLY", &()));
    assert!(!security.has_role("ROLE_SUPER_ADMIN"));
}

#[test]
fn a_guest_cannot_impersonate() {
    let security = with(Token::anonymous().impersonate(account("admin", &["ROLE_SUPER_ADMIN"])));
    assert!(!security.is_granted("IS_AUTHENTICATED", &()));
    assert!(!security.has_role("ROLE_SUPER_ADMIN"));
    assert!(security.is_granted("IS_AUTHENTICATED_ANONYMOUSLY", &()));
}

#[test]
fn previous_admin_is_earned_by_impersonating_and_not_by_holding_it() {
    for strategy in STRATEGIES {
        let authorizer = builder().strategy(strategy).build().unwrap();
        let is_granted = |token| {
            authorizer
                .security(token)
                .is_granted("ROLE_PREVIOUS_ADMIN", &())
        };
        assert!(is_granted(
            login("admin", &[]).impersonate(account("reader", &[]))
        ));
        assert!(!is_granted(login("reader", &["ROLE_PREVIOUS_ADMIN"])));
    }
}

#[test]
fn a_fact_replaces_one_of_its_type_and_stays_out_of_debug() {
    let token = login("reader", &[])
        .with("first secret")
        .with(7_u8)
        .with("second secret");
    assert_eq!(
        (token.get::<&str>(), token.get::<u8>(), token.get::<u16>()),
        (Some(&"second secret"), Some(&7), None)
    );
    assert!(!format!("{token:?}").contains("secret"));
}

#[test]
fn the_hierarchy_lists_reachable_roles() {
    let authorizer = builder().build().unwrap();
    let reachable = authorizer
        .role_hierarchy()
        .reachable(["ROLE_SUPER_ADMIN", "ROLE_A"]);
    assert_eq!(reachable, ["ROLE_A", "ROLE_EDITOR", "ROLE_SUPER_ADMIN"]);
}
