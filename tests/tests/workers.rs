//! A second program, which links more than it uses and has no ambient guard.

use assize::prelude::*;
use assize::{AuthorizerBuilder, Cause, Support};
use assize_tests::scripted::{Answer, Calls};
use assize_tests::{STRATEGIES, assert_contains, login, now};

type Outcome = Result<(), AccessDenied>;

#[derive(Clone)]
struct Bank;

#[voter(attrs = ["REFUND"])]
struct BillingVoter(Bank);

impl BillingVoter {
    async fn can_refund(&self, _: &dyn User) -> bool {
        true
    }
}

#[voter(any, veto)]
struct BanVoter;

impl BanVoter {
    fn decide(&self, user: Option<&dyn User>) -> bool {
        user.is_none_or(|user| user.identifier() != "banned")
    }
}

#[is_granted("REFUND")]
async fn refund(_: &Security) -> Outcome {
    Ok(())
}

struct Job(Security);

#[is_granted("IS_AUTHENTICATED", security = self.0)]
impl Job {
    #[is_granted("ROLE_USER")]
    fn run(&self) -> Outcome {
        Ok(())
    }
}

fn worker() -> AuthorizerBuilder {
    Authorizer::builder()
        .disable::<BillingVoter>()
        .refuse_ambient_guards()
        .deny_warnings()
}

#[test]
fn a_disabled_voters_guards_refuse_and_the_vetoes_stay() {
    for strategy in STRATEGIES {
        let generous =
            Calls::default().voter("generous", Support::any().priority(i32::MAX), Answer::Grant);
        let builder = worker()
            .voter(generous)
            .strategy(strategy)
            .allow_if_all_abstain(true);
        let authorizer = builder.build().unwrap();
        let [user, banned] =
            ["user", "banned"].map(|name| authorizer.security(login(name, &["ROLE_USER"])));
        let refusal = now(refund(&user)).unwrap_err();
        assert_eq!(refusal.cause(), Cause::Failed);
        assert_contains(format!("{refusal:?}"), "it is disabled in this program");
        assert_eq!(
            [user, banned].map(|security| Job(security).run().is_ok()),
            [true, false]
        );
    }
}

#[test]
fn what_cannot_be_disabled_fails_the_build() {
    for (builder, problem) in [
        (worker().disable::<BanVoter>(), "would refuse them all"),
        (worker().disable::<Bank>(), "it is no linked voter"),
        (worker().require::<BillingVoter>(), "is required but absent"),
    ] {
        assert_contains(builder.build().unwrap_err(), problem);
    }
}

#[test]
fn an_unregistered_voter_votes_only_where_it_is_given() {
    #[voter(attrs = ["STUBBED"], unregistered)]
    struct Stub(bool);

    impl Stub {
        fn can_stubbed(&self, _: Option<&dyn User>) -> bool {
            self.0
        }
    }
    let causes = [worker(), worker().voter(Stub(true))].map(|builder| {
        let guest = builder.build().unwrap().security(Token::anonymous());
        guest.decide(Stub::STUBBED, &()).cause()
    });
    assert_eq!(causes, [Some(Cause::NoVoter), None]);
}
