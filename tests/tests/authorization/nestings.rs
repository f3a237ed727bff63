//! Through any nesting of scopes, parameters, tasks and streams, a guard checks the `Security` that
//! its function is given, or else that of the innermost scope in its own task, or else refuses.

use std::sync::Arc;

use assize::Cause;
use assize::prelude::*;
use assize_tests::{login, seeded};
use futures_util::future::{BoxFuture, join_all};
use futures_util::{FutureExt, StreamExt, stream};
use proptest::prelude::*;
use proptest::strategy::Strategy;

/// The index of a user. Only the first is an administrator.
type Who = usize;

#[derive(Clone, Debug)]
enum Step {
    Ambient,
    AmbientAsync,
    Parameter(Who),
    NamedByAnotherGuard(Who),
    SyncScope(Who),
    /// The steps run inside a function that is guarded for this user.
    Call(Who, Box<Self>),
    Scope(Who, Box<Self>),
    Stream(Who, Vec<Self>),
    Spawn(Box<Self>),
    Together(Vec<Self>),
}

fn steps() -> impl Strategy<Value = Step> {
    let who = || 0..2_usize;
    let leaf = prop_oneof![
        Just(Step::Ambient),
        Just(Step::AmbientAsync),
        who().prop_map(Step::Parameter),
        who().prop_map(Step::NamedByAnotherGuard),
        who().prop_map(Step::SyncScope),
    ];
    leaf.prop_recursive(6, 48, 3, move |inner| {
        let several = || proptest::collection::vec(inner.clone(), 1..4);
        prop_oneof![
            (who(), inner.clone()).prop_map(|(who, step)| Step::Call(who, step.into())),
            (who(), inner.clone()).prop_map(|(who, step)| Step::Scope(who, step.into())),
            (who(), several()).prop_map(|(who, steps)| Step::Stream(who, steps)),
            inner.clone().prop_map(|step| Step::Spawn(step.into())),
            several().prop_map(Step::Together),
        ]
    })
}

/// The user that each guard should check, by the rule at the top of this file.
fn model(step: &Step, scope: Option<Who>) -> Vec<Option<Who>> {
    let each = |steps: &[Step], scope| steps.iter().flat_map(|step| model(step, scope)).collect();
    match step {
        Step::Ambient | Step::AmbientAsync => vec![scope],
        Step::Parameter(who) | Step::NamedByAnotherGuard(who) | Step::SyncScope(who) => {
            vec![Some(*who)]
        }
        Step::Call(_, inner) => model(inner, scope),
        Step::Scope(who, inner) => model(inner, Some(*who)),
        Step::Stream(who, steps) => each(steps, Some(*who)),
        Step::Spawn(inner) => model(inner, None),
        Step::Together(steps) => each(steps, scope),
    }
}

type Outcome = Result<(), AccessDenied>;

#[is_granted("ROLE_ADMIN")]
fn ambient() -> Outcome {
    Ok(())
}

#[is_granted("ROLE_ADMIN")]
async fn ambient_async() -> Outcome {
    Ok(())
}

#[is_granted("ROLE_ADMIN")]
async fn parameter(_: &Security) -> Outcome {
    Ok(())
}

#[is_granted("ROLE_ADMIN")]
#[is_granted("IS_AUTHENTICATED", security = users[who])]
fn named(users: &Users, who: Who) -> Outcome {
    Ok(())
}

#[is_granted("IS_AUTHENTICATED")]
async fn call<T>(_: &Security, work: BoxFuture<'_, T>) -> Result<T, AccessDenied> {
    Ok(work.await)
}

struct Users([Security; 2]);

impl std::ops::Index<Who> for Users {
    type Output = Security;

    fn index(&self, who: Who) -> &Security {
        &self.0[who]
    }
}

fn run(step: Step, users: Arc<Users>) -> BoxFuture<'static, Vec<Option<Who>>> {
    Box::pin(async move {
        // Lets the steps that run together take turns.
        tokio::task::yield_now().await;
        let inner = |step| run(step, Arc::clone(&users));
        let outcome = match step {
            Step::Ambient => ambient(),
            Step::AmbientAsync => ambient_async().await,
            Step::Parameter(who) => parameter(&users[who]).await,
            Step::NamedByAnotherGuard(who) => named(&users, who),
            Step::SyncScope(who) => users[who].sync_scope(ambient),
            Step::Call(who, step) => return call(&users[who], inner(*step)).await.unwrap(),
            Step::Scope(who, step) => return users[who].scope(inner(*step)).await,
            Step::Stream(who, steps) => {
                let steps = Vec::from_iter(steps.into_iter().map(inner));
                return users[who]
                    .scope_stream(stream::iter(steps).buffered(2))
                    .concat()
                    .boxed()
                    .await;
            }
            Step::Spawn(step) => return tokio::spawn(inner(*step)).await.unwrap(),
            Step::Together(steps) => return join_all(steps.into_iter().map(inner)).await.concat(),
        };
        vec![match outcome.map_err(|denied| denied.cause()) {
            Ok(()) => Some(0),
            Err(Cause::Denied) => Some(1),
            Err(_) => None,
        }]
    })
}

#[test]
fn each_guard_checks_the_user_that_the_rule_names() {
    let authorizer = Authorizer::manual().build().unwrap();
    let users = Arc::new(Users(
        [login("admin", &["ROLE_ADMIN"]), login("nurse", &[])]
            .map(|token| authorizer.security(token)),
    ));
    let runtimes = [
        tokio::runtime::Builder::new_current_thread(),
        tokio::runtime::Builder::new_multi_thread(),
    ]
    .map(|mut builder| builder.build().unwrap());
    proptest!(seeded(2_000), |(step in steps())| {
        for runtime in &runtimes {
            prop_assert_eq!(runtime.block_on(run(step.clone(), Arc::clone(&users))), model(&step, None));
        }
    });
}
