//! Every feature of a login at once: two users in three browsers, on two servers. The rules in
//! `rules.rs` are checked after each random step.

mod account;
mod credentials;
mod rules;
mod site;
mod state;
mod steps;

use assize_tests::services;

use self::rules::Rule;
use self::site::{Backend, Fault, Options, Site};
use self::state::Model;
use super::seeds;

const STEPS: usize = 50;

/// Runs one seed. `Err` has the rule that was broken, and the steps that led there.
async fn run(backend: &Backend, fault: Option<Fault>, seed: u64) -> Result<(), (Rule, String)> {
    let options = Options {
        backend: backend.clone(),
        has_rows: seed.is_multiple_of(2),
        is_listed: !seed.is_multiple_of(3),
        fault,
    };
    let mut model = Model::new(Site::start(options).await, seed);
    for _ in 0..STEPS {
        let outcome = async {
            let if_lost = model.step().await?;
            model.check(if_lost).await
        };
        outcome
            .await
            .map_err(|rule| (rule, model.history.join("\n")))?;
    }
    Ok(())
}

async fn holds(backend: Backend, runs: u64) {
    let mut violations = Vec::new();
    for seed in seeds(runs) {
        violations.extend(run(&backend, None, seed).await.err());
    }
    violations.sort_by_key(|(_, history)| history.len());
    for (rule, history) in violations.iter().take(4) {
        println!("{rule:?} is broken after:\n{history}");
    }
    assert_eq!(violations.len(), 0, "the shortest are above");
}

#[tokio::test]
async fn memory() {
    holds(Backend::Memory, 24).await;
}

#[tokio::test]
async fn actix() {
    holds(Backend::Actix, 6).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run tests/services.sh"]
async fn postgres() {
    holds(Backend::Postgres(services::own_postgres("logins").await), 6).await;
}

#[tokio::test]
#[ignore = "needs MySQL: run tests/services.sh"]
async fn mysql() {
    holds(Backend::MySql(services::own_mysql("logins").await), 6).await;
}

#[tokio::test]
#[ignore = "needs Redis: run tests/services.sh"]
async fn redis() {
    holds(Backend::Redis, 6).await;
}

#[tokio::test]
async fn each_rule_fails_on_a_fault() {
    'faults: for (fault, rule) in [
        (Fault::RowsAreNeverDeleted, Rule::IsOneThing),
        (Fault::LogoutOnlyClearsCookies, Rule::EndedStaysEnded),
        (Fault::SecretsAreNotRead, Rule::HasItsProofs),
        (Fault::PasswordClearsCookies, Rule::OutlastsAPendingStep),
        (Fault::RepeatsLookDifferent, Rule::RepeatIsHarmless),
        (Fault::RecordsStayAsTheyAre, Rule::LinkIsCurrent),
        (Fault::CredentialsStay, Rule::RemovedOpensNothing),
        (Fault::NothingIsCounted, Rule::MessagesAreLimited),
    ] {
        for seed in 0..40 {
            if run(&Backend::Memory, Some(fault), seed)
                .await
                .is_err_and(|(broken, _)| broken == rule)
            {
                continue 'faults;
            }
        }
        panic!("{fault:?} does not break {rule:?}");
    }
}
