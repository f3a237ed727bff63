//! A check is about the user and the subject that the programmer meant, or it fails.

use std::any::Any;
use std::rc::Rc;
use std::sync::Arc;

use assize::prelude::*;
use assize::{
    AsyncVoter, BoxError, Cause, ColumnValue, Foreign, Ordered, Scalar, Support, async_trait,
};
use assize_tests::scripted::{Answer, Calls};
use assize_tests::{assert_contains, login, now};

type Outcome = Result<(), AccessDenied>;
type Who<'a> = &'a Security;
type Auth = Security;
type Boxed = Box<Security>;

fn admin_and_guest(authorizer: &Authorizer) -> (Security, Security) {
    let admin = authorizer.security(login("admin", &["ROLE_ADMIN"]));
    (admin, authorizer.security(Token::anonymous()))
}

#[is_granted("ROLE_ADMIN")]
fn by_reference(_who: Who<'_>) -> Outcome {
    Ok(())
}

#[is_granted("ROLE_ADMIN")]
fn unnamed(_: u8, _: Who<'_>, #[cfg(any())] _compiled_out: Who<'_>) -> Outcome {
    Ok(())
}

#[is_granted("ROLE_ADMIN")]
fn boxed(_who: Boxed) -> Outcome {
    Ok(())
}

#[is_granted("ROLE_ADMIN")]
fn counted(_who: &Rc<Auth>) -> Outcome {
    Ok(())
}

#[is_granted("ROLE_ADMIN")]
fn optional(_who: Option<&Auth>) -> Outcome {
    Ok(())
}

#[is_granted("ROLE_ADMIN")]
async fn extracted(axum::Extension(_who): axum::Extension<Auth>) -> Outcome {
    Ok(())
}

#[async_trait]
trait Service {
    async fn named(&self, who: Who<'_>) -> Outcome;

    async fn unnamed(&self, _: Who<'_>) -> Outcome;
}

#[async_trait]
impl Service for () {
    #[is_granted("ROLE_ADMIN")]
    async fn named(&self, _who: Who<'_>) -> Outcome {
        Ok(())
    }

    #[is_granted("ROLE_ADMIN")]
    async fn unnamed(&self, _: Who<'_>) -> Outcome {
        Ok(())
    }
}

#[test]
fn a_security_parameter_under_another_name_is_the_one_checked() {
    let (admin, guest) = admin_and_guest(&Authorizer::manual().build().unwrap());
    let calls: [fn(&Security) -> Outcome; 7] = [
        |who| by_reference(who),
        |who| unnamed(0, who),
        |who| boxed(Box::new(who.clone())),
        |who| counted(&Rc::new(who.clone())),
        |who| optional(Some(who)),
        |who| now(extracted(axum::Extension(who.clone()))),
        |who| now(().named(who)),
    ];
    for (index, call) in calls.iter().enumerate() {
        assert!(admin.sync_scope(|| call(&guest)).is_err(), "{index}");
        assert!(guest.sync_scope(|| call(&admin)).is_ok(), "{index}");
    }
    assert!(admin.sync_scope(|| now(().unnamed(&guest))).is_err());
    assert!(admin.sync_scope(|| optional(None)).is_ok());
}

#[test]
fn two_different_securities_among_the_parameters_fail_the_check() {
    #[is_granted("ROLE_ADMIN")]
    fn both(_actor: Who<'_>, _other: &Security) -> Outcome {
        Ok(())
    }

    let (admin, guest) = admin_and_guest(&Authorizer::manual().build().unwrap());
    assert_contains(both(&guest, &admin).unwrap_err(), "`security = name`");
    assert!(both(&admin, &admin.clone()).is_ok());
}

#[is_granted("ROLE_ADMIN")]
fn admins_only() -> Outcome {
    Ok(())
}

struct CallsAGuard(&'static str);

impl assize::Voter for CallsAGuard {
    fn supports(&self) -> Support {
        Support::attributes([self.0])
    }

    fn vote(&self, _: &str, _: &dyn Any, _: &Context<'_>) -> Result<Vote, BoxError> {
        Ok(admins_only().is_ok().into())
    }
}

struct WaitsFirst;

#[async_trait]
impl AsyncVoter for WaitsFirst {
    fn supports(&self) -> Support {
        Support::attributes(["LATER"])
    }

    async fn vote(
        &self,
        _: &str,
        _: &(dyn Any + Send + Sync),
        _: &Context<'_>,
    ) -> Result<Vote, BoxError> {
        tokio::task::yield_now().await;
        Ok(admins_only().is_ok().into())
    }
}

#[tokio::test]
async fn a_guard_inside_a_voter_checks_the_user_voted_on() {
    let builder = Authorizer::manual()
        .voter(CallsAGuard("NOW"))
        .voter(WaitsFirst);
    let (admin, guest) = admin_and_guest(&builder.build().unwrap());
    for (ambient, asker, is_granted) in [(&admin, &guest, false), (&guest, &admin, true)] {
        let checks = async {
            let answers = [
                asker.is_granted("NOW", &()),
                asker.decide("NOW", &()).is_granted(),
                asker.is_granted_async("LATER", &()).await,
            ];
            assert_eq!(answers, [is_granted; 3]);
            assert_eq!(admins_only().is_ok(), !is_granted, "the scope is as it was");
        };
        ambient.scope(checks).await;
    }
}

#[test]
fn a_wrapper_inside_foreign_does_not_skip_the_voters_of_its_content() {
    struct Order;

    let calls = Calls::default();
    let authorizer = Authorizer::manual()
        .voter(calls.voter(
            "veto",
            Support::any().veto().subject::<Order>(),
            Answer::Deny,
        ))
        .voter(calls.voter("anyone", Support::attributes(["SHIP"]), Answer::Grant))
        .build()
        .unwrap();
    let security = authorizer.security(Token::anonymous());
    for decision in [
        security.decide("SHIP", &Foreign(&Arc::new(Order))),
        security.decide("SHIP", &Foreign(&&Order)),
        security.decide("SHIP", &Foreign(&Some(Box::pin(Order)))),
        security.decide("SHIP", &Foreign(&axum::Json(Order))),
        security.decide("SHIP", &Foreign(&vec![Order])),
        security.decide("SHIP", &Foreign(&(Box::new(Order) as Box<dyn Any>))),
        now(security.decide_async("SHIP", &Foreign(&Arc::new(Order)))),
    ] {
        assert_eq!(decision.cause(), Some(Cause::Failed), "{decision}");
        assert_contains(decision, "pass the value inside");
    }
    assert!(!security.is_granted("SHIP", &Foreign(&Arc::new(Order))));
    assert!(security.is_granted("SHIP", &Foreign(&Arc::new(7))));
}

#[test]
fn ordering_a_value_that_is_stored_as_text_holds_for_nothing_also_under_a_negation() {
    struct Grade(&'static str);

    impl ColumnValue for Grade {
        fn scalar(&self) -> Scalar<'_> {
            Scalar::Text(self.0.into())
        }
    }

    impl Ordered for Grade {}

    #[derive(Subject)]
    #[subject(table = "files")]
    struct File {
        grade: Grade,
    }

    let rule = !File::GRADE.gt(Grade("B"));
    assert!(!rule.holds(&File { grade: Grade("C") }));
}
