use std::collections::HashMap;
use std::sync::{Arc, RwLock};

use assize::Cause;
use assize::prelude::*;
use assize_tests::{STRATEGIES, assert_contains, login, post_by};

/// Each permission with the role that has it.
type Grants = Arc<RwLock<HashMap<&'static str, &'static str>>>;

#[voter(fallback, subject = (), manual)]
struct FromATable(Grants);

impl FromATable {
    fn decide(&self, _: Option<&dyn User>, attribute: &str, cx: &Context) -> Vote {
        self.0
            .read()
            .unwrap()
            .get(attribute)
            .map_or(Vote::abstain(), |role| cx.has_role(role).into())
    }
}

#[voter(attrs = ["ARCHIVE"], subject = assize_tests::Post, manual)]
struct PostVoter;

impl PostVoter {
    fn can_archive(&self, _: &dyn User, cx: &Context) -> bool {
        !cx.is_granted("is_muted", &())
    }
}

#[is_granted("view_reports")]
fn reports(_: &Security) -> Result<(), AccessDenied> {
    Ok(())
}

#[test]
fn one_voter_answers_the_names_in_a_table_that_changes() {
    for strategy in STRATEGIES {
        let grants = Grants::default();
        let builder = Authorizer::manual()
            .strategy(strategy)
            .voter(FromATable(grants.clone()))
            .voter(PostVoter);
        let clerk = builder
            .build()
            .unwrap()
            .security(login("clerk", &["ROLE_CLERK"]));
        assert_eq!(reports(&clerk).unwrap_err().cause(), Cause::NoVoter);
        assert_eq!(
            clerk.decide("ARCHIVE", &post_by("clerk")).cause(),
            Some(Cause::Failed)
        );

        grants
            .write()
            .unwrap()
            .extend([("view_reports", "ROLE_ADMIN"), ("is_muted", "ROLE_MUTED")]);
        assert_eq!(reports(&clerk).unwrap_err().cause(), Cause::Denied);
        assert!(clerk.is_granted("ARCHIVE", &post_by("clerk")));

        grants
            .write()
            .unwrap()
            .extend(["view_reports", "ROLE_ADMIN", "ARCHIVE"].map(|name| (name, "ROLE_CLERK")));
        assert!(reports(&clerk).is_ok());
        assert!(
            !clerk.is_granted("ROLE_ADMIN", &()),
            "a row must not stand in for a role"
        );
        assert!(
            !clerk.is_granted("ARCHIVE", &()),
            "nor for a forgotten subject"
        );
    }
}

#[test]
fn the_audit_checks_a_guard_against_the_names_that_it_is_given() {
    let audit = |builder| crate::audit_of("reports", builder);
    assert_eq!(audit(Authorizer::builder()), "");
    assert_eq!(
        audit(Authorizer::builder().known_attributes(["view_reports"])),
        ""
    );
    assert_contains(
        audit(Authorizer::builder().known_attributes(["view_report"])),
        "did you mean \"view_report\"?",
    );
    assert_contains(
        audit(Authorizer::builder().without::<FromATable>()),
        "no voter handles",
    );
}
