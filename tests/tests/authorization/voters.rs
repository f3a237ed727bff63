use std::any::Any;
use std::cell::Cell;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use assize::prelude::*;
use assize::{BoxError, Cause, CountVotes, Foreign, Support, Tally, Voter};
use assize_tests::scripted::{Answer, Calls};
use assize_tests::{Post, STRATEGIES, account, login, post_by};

use crate::app::{Action, ActionVoter, Banned, PostVoter, Robot, Role, builder, user, with};

#[test]
fn a_required_user_denies_guests_and_an_optional_one_sees_them() {
    let guest = with(Token::anonymous());
    assert!(guest.is_granted("VIEW", &post_by("author")));
    assert!(!guest.is_granted(
        "VIEW",
        &Post {
            private: true,
            ..post_by("author")
        }
    ));
    assert_eq!(
        guest.decide("EDIT", &post_by("author")).cause(),
        Some(Cause::Denied)
    );
}

#[test]
fn pointers_count_as_the_subject_itself() {
    let (author, reader, mut post) = (user("author"), user("reader"), post_by("author"));
    let deep = Rc::new(Arc::new(Box::new(&mut post)));
    assert!(author.is_granted(PostVoter::EDIT, &&deep));
    assert_eq!(
        reader.decide(PostVoter::EDIT, &deep).cause(),
        Some(Cause::Denied)
    );
}

#[test]
fn a_synchronous_check_takes_a_subject_that_is_not_sync() {
    #[derive(Subject)]
    struct Counter(#[expect(dead_code)] Cell<u8>);
    assert!(user("reader").is_granted("CREATE", &Counter(Cell::new(0))));
}

#[tokio::test]
async fn a_prefix_voter_awaits_a_service() {
    let spawned = tokio::spawn(async {
        user("subscriber")
            .is_granted_async("SUBSCRIPTION_GOLD", &())
            .await
    });
    assert!(spawned.await.unwrap());
    assert!(
        !user("subscriber")
            .is_granted_async("SUBSCRIPTION_PLATINUM", &())
            .await
    );
    assert!(
        !user("reader")
            .is_granted_async("SUBSCRIPTION_GOLD", &())
            .await
    );
}

#[test]
fn the_subject_can_be_another_user() {
    let profile = account("author", &[]);
    assert!(user("author").is_granted("EDIT", &profile));
    assert!(with(login("admin", &["ROLE_SUPER_ADMIN"])).is_granted("EDIT", &profile));
    assert!(!with(login("editor", &["ROLE_EDITOR"])).is_granted("EDIT", &profile));
}

#[test]
fn a_veto_bans_under_each_strategy_and_never_grants() {
    for strategy in STRATEGIES {
        let authorizer = builder().strategy(strategy).build().unwrap();
        let post = post_by("root");
        assert!(
            authorizer
                .security(login("root", &[]))
                .is_granted("EDIT", &post)
        );
        assert!(
            !authorizer
                .security(login("root", &[]).with(Banned))
                .is_granted("EDIT", &post)
        );
        assert!(
            !authorizer
                .security(Token::anonymous().with(Banned))
                .is_granted("PUBLIC_ACCESS", &())
        );
        assert!(
            !authorizer
                .security(login("reader", &[]))
                .is_granted("EDIT", &post)
        );
    }
}

#[test]
fn a_subject_from_another_crate() {
    let home = PathBuf::from("/home/author");
    assert!(user("author").is_granted("VIEW", &Foreign(&home)));
    assert_eq!(
        user("reader").decide("VIEW", &Foreign(&home)).cause(),
        Some(Cause::Denied)
    );
}

#[test]
fn a_subjectless_voter_is_asked_whatever_the_subject() {
    assert!(user("reader").is_granted("CREATE", &()));
    assert!(user("reader").is_granted(Action::Create, &post_by("author")));
    assert!(!with(Token::anonymous()).is_granted("CREATE", &()));
}

#[test]
fn two_user_types_in_one_program() {
    let robot = with(Token::authenticated(Robot(7, Role::SuperAdmin)));
    assert!(robot.is_granted("data.export", &()));
    assert!(robot.has_role("ROLE_EDITOR"));
    assert!(robot.is_granted("VIEW", &Foreign(&PathBuf::from("/home/7"))));
    assert!(!robot.is_granted(Action::Create, &()));
    assert!(!robot.is_granted("EDIT", &post_by("7")));
    assert!(!user("7").is_granted(Action::ExportData, &()));
    assert!(user("7").user::<Robot>().is_none());
}

#[test]
fn an_instance_stands_in_for_the_linked_voter_and_without_removes_it() {
    let cause = |builder: assize::AuthorizerBuilder| {
        builder
            .build()
            .unwrap()
            .security(login("reader", &[]))
            .decide("CREATE", &())
            .cause()
    };
    assert_eq!(cause(builder()), None);
    assert_eq!(
        cause(builder().voter(ActionVoter { is_read_only: true })),
        Some(Cause::Denied)
    );
    assert_eq!(
        cause(builder().without::<ActionVoter>()),
        Some(Cause::NoVoter)
    );
}

#[test]
fn voters_are_listed_in_asking_order() {
    let added = |name| Calls::default().voter(name, Support::attributes(["X"]), Answer::Deny);
    let authorizer = builder()
        .voter(added("Second"))
        .voter(added("First"))
        .build()
        .unwrap();
    let lines: Vec<_> = authorizer.voters().map(ToString::to_string).collect();
    assert_eq!(
        lines[..3],
        [
            "BanVoter: any attribute, priority -100, veto",
            "RootVoter: any attribute, priority 100",
            "SubscriptionVoter: prefix \"SUBSCRIPTION_\", priority 5, async"
        ]
    );
    let ties: Vec<_> = authorizer
        .voters()
        .skip(3)
        .map(|voter| voter.name())
        .collect();
    assert_eq!(
        ties,
        [
            "AuthenticatedVoter",
            "RoleVoter",
            "ActionVoter",
            "FileVoter",
            "PostVoter",
            "ProfileVoter",
            "Second",
            "First"
        ]
    );
}

#[test]
fn a_hand_written_voter_can_delegate_to_a_generated_one() {
    struct Renaming;

    impl Voter for Renaming {
        fn supports(&self) -> Support {
            Support::prefix("LEGACY_")
        }

        fn vote(
            &self,
            attribute: &str,
            subject: &dyn Any,
            cx: &Context<'_>,
        ) -> Result<Vote, BoxError> {
            PostVoter.vote(attribute.trim_start_matches("LEGACY_"), subject, cx)
        }
    }

    let security = Authorizer::manual()
        .voter(Renaming)
        .build()
        .unwrap()
        .security(login("reader", &[]));
    let vote = |attribute| {
        security.decide(attribute, &post_by("author")).votes()[0]
            .vote()
            .unwrap()
            .clone()
    };
    assert!(vote("LEGACY_VIEW").is_grant());
    assert!(vote("LEGACY_EDIT").is_deny());
    assert!(vote("LEGACY_OTHER").is_abstain());
    assert!(!security.is_granted("LEGACY_VIEW", &()));
}

#[test]
fn a_strategy_of_ones_own() {
    struct TwoGrants;

    impl CountVotes for TwoGrants {
        fn grants(&self, tally: &Tally) -> bool {
            tally.granted() >= 2
        }

        fn is_settled(&self, tally: &Tally) -> bool {
            self.grants(tally)
        }
    }

    for (voters, granted, asked) in [(1, false, 1), (2, true, 2), (3, true, 2)] {
        let calls = Calls::default();
        let builder = (0..voters).fold(
            Authorizer::manual().strategy(TwoGrants),
            |builder, index| {
                builder.voter(calls.voter(index, Support::attributes(["PAY"]), Answer::Grant))
            },
        );
        assert_eq!(
            builder
                .build()
                .unwrap()
                .security(Token::anonymous())
                .is_granted("PAY", &()),
            granted
        );
        assert_eq!(calls.take().len(), asked);
    }
}
