//! This program has each mistake that is only a warning.
#![expect(dead_code, reason = "the guard is audited, never called")]

use assize::http::{AccessRule, SecurityLayer};
use assize::prelude::*;
use assize::{AuthorizerBuilder, Support};
use assize_tests::logs::Logs;
use assize_tests::scripted::{Answer, Calls};
use assize_tests::{Post, assert_contains};

#[is_granted("ROLE_A or ROLE_B")]
fn either(_: &Security) -> Result<(), AccessDenied> {
    Ok(())
}

fn builder() -> AuthorizerBuilder {
    let voter = |name, support| Calls::default().voter(name, support, Answer::Deny);
    Authorizer::builder()
        .voter(voter(
            "Editing",
            Support::attributes(["EDIT", "ROLE_ADMIN"]),
        ))
        .voter(voter("Ban", Support::attributes(["EDTI", "EDIT"]).veto()))
        .voter(voter("Plans", Support::prefix("PLAN_").veto()))
        .without::<Post>()
        .role_hierarchy([
            ("ROLE_TOP", ["ROLE_A"]),
            ("ROLE_A", ["ROLE_B"]),
            ("ROLE_B", ["ROLE_A"]),
        ])
}

const WARNINGS: [&str; 6] = [
    r#"a cycle, in which "ROLE_B" includes "ROLE_A""#,
    r#"voter Editing lists the role "ROLE_ADMIN""#,
    r#"the veto Ban may be misspelt: no voter handles "EDTI"; did you mean "EDIT"?"#,
    r#"the veto Plans may be misspelt: no voter handles an attribute that starts with "PLAN_""#,
    r#""ROLE_A or ROLE_B" is taken for one name"#,
    "`.without::<assize_tests::Post>()` leaves nothing out",
];

#[test]
fn each_is_logged_and_the_switch_makes_each_an_error() {
    let logs = Logs::capture();
    builder().build().unwrap();
    let error = builder().deny_warnings().build().unwrap_err();
    assert_eq!(
        (error.problems().len(), logs.text().lines().count()),
        (6, 6)
    );
    for warning in WARNINGS {
        assert_contains(logs.text(), warning);
        assert_contains(&error, warning);
    }
}

#[test]
fn without_a_subscriber_they_reach_standard_error() {
    const NAME: &str = "without_a_subscriber_they_reach_standard_error";
    if std::env::var_os(NAME).is_some() {
        return drop(builder().build());
    }
    let mut alone = std::process::Command::new(std::env::current_exe().unwrap());
    let printed = alone.arg(NAME).env(NAME, "").output().unwrap().stderr;
    for warning in WARNINGS {
        assert_contains(String::from_utf8_lossy(&printed), warning);
    }
}

#[test]
fn roles_that_meet_again_further_down_are_no_cycle() {
    let pairs = [
        ("ROLE_TOP", vec!["ROLE_A", "ROLE_B"]),
        ("ROLE_A", vec!["ROLE_C"]),
        ("ROLE_B", vec!["ROLE_C"]),
    ];
    assert!(
        Authorizer::manual()
            .role_hierarchy(pairs)
            .deny_warnings()
            .build()
            .is_ok()
    );
}

#[test]
fn the_switch_covers_access_rules() {
    let builder = Authorizer::builder().known_roles(["ROLE_A or ROLE_B"]);
    let rule = AccessRule::new()
        .path("^/")
        .roles(["PUBLIC_ACCESS"])
        .allow_if("true");
    let layer =
        SecurityLayer::builder(builder.deny_warnings().build().unwrap()).access_control(rule);
    assert_contains(layer.build().unwrap_err(), "PUBLIC_ACCESS");
}
