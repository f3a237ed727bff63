//! All guards on one function check one user, and a guard that may have missed its user says so.

use assize::prelude::*;
use assize::{Cause, async_trait};
use assize_tests::logs::Logs;
use assize_tests::{assert_contains, login, now};

type Outcome = Result<(), AccessDenied>;

fn admin_and_nurse() -> [Security; 2] {
    let authorizer = Authorizer::manual().build().unwrap();
    [login("admin", &["ROLE_ADMIN"]), login("nurse", &[])].map(|token| authorizer.security(token))
}

struct Job {
    security: Security,
}

#[is_granted("IS_AUTHENTICATED", security = self.security)]
impl Job {
    #[is_granted("ROLE_ADMIN")]
    fn named_by_the_block(&self) -> Outcome {
        Ok(())
    }

    #[is_granted("ROLE_ADMIN")]
    fn given_another(&self, _: &Security) -> Outcome {
        Ok(())
    }

    #[is_granted(expr = "is_granted('ROLE_ADMIN')")]
    fn by_an_expression(&self) -> Outcome {
        Ok(())
    }
}

#[is_granted("ROLE_ADMIN")]
impl Job {
    #[is_granted("IS_AUTHENTICATED", security = self.security)]
    fn named_by_the_method(&self) -> Outcome {
        Ok(())
    }

    #[tracing::instrument(skip_all)]
    #[is_granted("IS_AUTHENTICATED", security = self.security)]
    async fn named_below_another_macro(&self) -> Outcome {
        Ok(())
    }
}

#[async_trait]
trait Run {
    async fn run(&self) -> Outcome;
}

#[is_granted("ROLE_ADMIN")]
#[async_trait]
impl Run for Job {
    #[is_granted("IS_AUTHENTICATED", security = self.security)]
    async fn run(&self) -> Outcome {
        Ok(())
    }
}

#[test]
fn a_security_that_one_guard_names_is_that_of_the_others() {
    let [admin, nurse] = admin_and_nurse();
    for (scope, own, is_granted) in [(&admin, &nurse, false), (&nurse, &admin, true)] {
        let job = Job {
            security: own.clone(),
        };
        let outcomes = scope.sync_scope(|| {
            [
                job.named_by_the_block(),
                job.by_an_expression(),
                job.named_by_the_method(),
                now(job.named_below_another_macro()),
                now(job.run()),
            ]
        });
        assert_eq!(outcomes.map(|outcome| outcome.is_ok()), [is_granted; 5]);
    }
}

#[test]
fn a_function_that_is_given_two_users_refuses() {
    let [admin, nurse] = admin_and_nurse();
    let refusal = Job { security: nurse }.given_another(&admin).unwrap_err();
    assert_eq!(refusal.cause(), Cause::Failed);
    assert_contains(refusal, "`security = name`");
    assert!(
        Job {
            security: admin.clone()
        }
        .given_another(&admin)
        .is_ok()
    );
}

#[is_granted("ROLE_ADMIN")]
fn purge() -> Outcome {
    Ok(())
}

#[is_granted("IS_AUTHENTICATED")]
fn tidy(_: &Security, work: impl FnOnce() -> Outcome) -> Outcome {
    work()
}

#[test]
fn an_ambient_guard_below_one_for_another_user_warns_and_names_both() {
    let ([admin, nurse], logs) = (admin_and_nurse(), Logs::capture());
    let again = admin.authorizer().security(login("admin", &["ROLE_ADMIN"]));
    admin.sync_scope(|| {
        tidy(&admin, purge).unwrap();
        tidy(&admin.cached(), purge).unwrap();
        tidy(&again, purge).unwrap();
        tidy(&nurse, || nurse.sync_scope(purge)).unwrap_err();
        purge().unwrap();
        assert_eq!(logs.text(), "");
        tidy(&nurse, purge).unwrap();
    });
    for part in [
        "one_user::purge at",
        "one_user::tidy at",
        "refuse_ambient_guards",
    ] {
        assert_contains(logs.text(), part);
    }
}

#[is_granted("ROLE_ADMIN")]
#[tracing::instrument(err, skip_all)]
fn instrumented(_: &Security) -> Outcome {
    Ok(())
}

#[test]
fn instrument_below_a_guard_records_its_refusal() {
    let ([_, nurse], logs) = (admin_and_nurse(), Logs::capture());
    instrumented(&nurse).unwrap_err();
    assert_contains(logs.text(), r#"error=access denied: needs "ROLE_ADMIN""#);
}

#[test]
fn a_program_can_refuse_its_ambient_guards() {
    let problems = Authorizer::manual()
        .refuse_ambient_guards()
        .build()
        .unwrap_err();
    let own = Vec::from_iter(
        problems
            .problems()
            .filter(|problem| problem.contains("one_user::")),
    );
    assert_eq!(own.len(), 1, "{own:?}");
    assert_contains(own[0], "one_user::purge at");
}
