//! What a voter can grant without listing it, and questions that nobody lists.

use assize::prelude::*;
use assize::{Cause, Support};
use assize_tests::logs::Logs;
use assize_tests::scripted::{Answer, Awaiting, Calls, Scripted};
use assize_tests::users::Member;
use assize_tests::{Post, STRATEGIES, account, assert_contains, login, now, post_by};

fn voter(support: Support, answer: Answer) -> Scripted {
    Calls::default().voter("scripted", support.ignores_subject(), answer)
}

const LACKED_BY_A_REMEMBERED_USER: [&str; 7] = [
    "IS_AUTHENTICATED_FULLY",
    "IS_AUTHENTICATED_RECENTLY",
    "IS_AUTHENTICATED_VERY_RECENTLY",
    "IS_AUTHENTICATED_2FA",
    "IS_AUTHENTICATED_2FA_IN_PROGRESS",
    "IS_IMPERSONATOR",
    "ROLE_PREVIOUS_ADMIN",
];

#[test]
fn only_a_voter_that_lists_a_fact_about_the_login_can_grant_it() {
    let granting = |support: Support| voter(support.priority(9), Answer::Grant);
    for strategy in STRATEGIES {
        let builder = Authorizer::manual()
            .strategy(strategy)
            .allow_if_equal_granted_denied(true);
        let builder = builder
            .voter(granting(Support::any()))
            .voter(granting(Support::prefix("IS_")))
            .voter(granting(Support::prefix("ROLE_")));
        let authorizer = builder
            .voter(Awaiting(granting(Support::any())))
            .build()
            .unwrap();
        let security = authorizer.security(Token::remembered(account("admin", &[])));
        for fact in LACKED_BY_A_REMEMBERED_USER {
            assert!(
                !now(security.is_granted_async(fact, &())),
                "{strategy:?} {fact}"
            );
            assert!(
                now(security.try_filter_async(fact, [post_by("admin")]))
                    .unwrap()
                    .is_empty()
            );
        }
        assert!(now(security.is_granted_async("IS_REMEMBERED", &())));
        let guest = authorizer.security(Token::anonymous());
        assert!(!now(guest.is_granted_async("IS_AUTHENTICATED", &())));
    }
    for (own, fact) in [
        (
            Support::attributes(["IS_AUTHENTICATED_FULLY"]),
            "IS_AUTHENTICATED_FULLY",
        ),
        (
            Support::prefix("IS_AUTHENTICATED_2"),
            "IS_AUTHENTICATED_2FA",
        ),
    ] {
        let authorizer = Authorizer::manual().voter(granting(own)).build().unwrap();
        assert!(
            authorizer
                .security(Token::anonymous())
                .is_granted(fact, &())
        );
    }
}

#[test]
fn a_voter_for_any_attribute_can_still_deny_a_fact_about_the_login() {
    let builder = Authorizer::manual().strategy(assize::Strategy::Unanimous);
    let authorizer = builder
        .voter(voter(Support::any(), Answer::Deny))
        .build()
        .unwrap();
    assert!(
        !authorizer
            .security(login("user", &[]))
            .is_granted("IS_AUTHENTICATED", &())
    );
}

#[test]
fn a_grant_of_an_attribute_that_no_voter_lists_is_warned_of() {
    let builder = Authorizer::manual()
        .known_attributes(["EXPORT"])
        .voter(voter(Support::any(), Answer::Grant))
        .voter(voter(Support::attributes(["EDIT"]), Answer::Deny));
    let (admin, post) = (
        builder.build().unwrap().security(login("admin", &[])),
        post_by("user"),
    );
    for (attribute, is_warned_of) in [("edit", true), ("EDIT", false), ("EXPORT", false)] {
        let ways: [&dyn Fn() -> bool; 3] = [
            &|| admin.is_granted(attribute, &post),
            &|| admin.try_filter(attribute, [&post]).is_ok(),
            &|| admin.condition::<Post>(attribute).is_ok(),
        ];
        for ask in ways {
            let logs = Logs::capture();
            assert!(ask());
            assert_eq!(
                logs.text().contains("no voter lists"),
                is_warned_of,
                "{attribute}"
            );
        }
    }
}

#[test]
fn an_empty_list_fails_as_a_full_one_would() {
    let builder = || {
        Authorizer::manual()
            .voter(voter(Support::any().veto(), Answer::Abstain))
            .voter(voter(Support::attributes(["EDIT"]), Answer::Grant))
            .voter(Awaiting(voter(
                Support::attributes(["SHARE"]),
                Answer::Grant,
            )))
    };
    let builders = [
        (builder(), Some(Cause::NoVoter)),
        (
            builder().voter(voter(Support::any(), Answer::Abstain)),
            Some(Cause::NoVoter),
        ),
        (
            builder().voter(Awaiting(voter(Support::fallback(), Answer::Abstain))),
            Some(Cause::NoVoter),
        ),
        (
            builder().voter(voter(Support::fallback(), Answer::Deny)),
            None,
        ),
        (
            builder().voter(Calls::default().voter("reads", Support::fallback(), Answer::Grant)),
            None,
        ),
        (builder().allow_if_all_abstain(true), None),
    ];
    for (builder, cause) in builders {
        let security = builder.build().unwrap().security(login("user", &[]));
        for posts in [vec![], vec![post_by("user")]] {
            let cause_of = |attribute| {
                now(security.try_filter_async(attribute, &posts))
                    .err()
                    .map(|denied| denied.cause())
            };
            assert_eq!(
                [cause_of("EDTI"), cause_of("EDIT"), cause_of("SHARE")],
                [cause, None, None]
            );
            assert_contains(
                security.try_filter("SHARE", &posts).unwrap_err(),
                "needs the async voter",
            );
        }
    }
    let security = builder().build().unwrap().security(login("user", &[]));
    assert_contains(
        security.filter("EDTI", [(); 0]).error().unwrap(),
        "did you mean \"EDIT\"",
    );
}

#[test]
fn a_disabled_user_is_granted_what_a_guest_is() {
    let disabled = || Member {
        enabled: false,
        roles: vec!["ROLE_ADMIN"],
        ..Member::new("admin", "")
    };
    let authorizer = Authorizer::manual().build().unwrap();
    for token in [
        Token::offline(disabled()),
        Token::remembered(disabled()),
        Token::authenticated(disabled()).just_proven(),
        login("support", &[]).impersonate(disabled()),
    ] {
        let security = authorizer.security(token);
        assert!(security.token().any_user().is_none() && security.is_granted("PUBLIC_ACCESS", &()));
        for attribute in [
            "ROLE_ADMIN",
            "IS_AUTHENTICATED",
            "IS_AUTHENTICATED_RECENTLY",
            "IS_IMPERSONATOR",
        ] {
            assert!(!security.is_granted(attribute, &()), "{attribute}");
        }
    }
}
