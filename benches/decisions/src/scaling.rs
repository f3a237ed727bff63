//! How the cost changes with the size of the application and the number of threads.

use std::any::Any;
use std::hint::black_box;
use std::sync::Barrier;
use std::time::Instant;

use assize::{Authorizer, AuthorizerBuilder, BoxError, Context, Support, Token, Vote, Voter};
use harness::{Contender, median, race};
use seq_macro::seq;

use crate::ours::*;
use crate::workload::{Account, Action, Document, TYPES, Workload};

/// A voter with one route, of which the workload asks nothing.
struct Bystander(usize);

impl Voter for Bystander {
    fn supports(&self) -> Support {
        let support = Support::attributes([format!("document.{}.archive", self.0)]);
        seq!(N in 0..40 {
            match self.0 % TYPES {
                #(N => support.subject::<Document<N>>(),)*
                _ => unreachable!(),
            }
        })
    }

    fn vote(&self, _: &str, _: &dyn Any, _: &Context<'_>) -> Result<Vote, BoxError> {
        Ok(Vote::deny())
    }
}

/// A ban list that bans nobody, and is asked about everything.
#[assize::voter(any, veto)]
pub struct BanList;

impl BanList {
    fn decide(&self, user: Option<&Account>) -> bool {
        user.is_none_or(|user| !user.is_banned)
    }
}

fn with_bystanders(builder: AuthorizerBuilder, count: usize) -> AuthorizerBuilder {
    (0..count).fold(builder, |builder, number| builder.voter(Bystander(number)))
}

fn ratio(larger: Contender<'_>, smaller: Contender<'_>) -> f64 {
    let times = race(&mut [larger, smaller]);
    times[0] / times[1]
}

/// 4,000 routes against 40. Thirteen of the voters have 39 routes, and a bystander adds one.
pub fn routes() -> f64 {
    let mut workload = Workload::generate();
    workload.checks.retain(|check| check.kind < 13);
    let sized = |routes: usize| {
        let mut builder = Authorizer::manual();
        seq!(N in 0..13 { builder = builder.voter(Voter~N); });
        Ours::new(
            &workload,
            with_bystanders(builder, routes - 13 * Action::ALL.len()),
        )
    };
    ratio(
        sized(4_000).literal("4,000 routes"),
        sized(40).literal("40 routes"),
    )
}

/// A chain of 1,000 roles against one of 10. The user holds the one in the middle, and is asked
/// about roles from all along the chain.
pub fn roles() -> f64 {
    let sized = |count: usize| {
        let name = |number: usize| format!("ROLE_{number:04}");
        let chain = (1..count).map(|number| (name(number), [name(number - 1)]));
        let authorizer = Authorizer::manual()
            .role_hierarchy(chain)
            .build()
            .expect("a sound hierarchy");
        let security = authorizer.security(Token::authenticated(Account {
            id: 0,
            roles: vec![name(count / 2)],
            is_banned: false,
        }));
        let mut random = fastrand::Rng::with_seed(1);
        let asked: Vec<_> = (0..500)
            .map(|_| random.usize(..count))
            .map(|number| (name(number), number <= count / 2))
            .collect();
        Contender::new("has_role", move || {
            for (role, is_held) in black_box(&asked) {
                assert_eq!(security.has_role(role), *is_held);
            }
        })
    };
    ratio(sized(1_000), sized(10))
}

/// The throughput of two threads over that of one. Each thread runs its own `contenders()`.
pub fn threads<'a, const N: usize>(contenders: impl Fn() -> [Contender<'a>; N] + Sync) -> f64 {
    let throughput = |threads: u32| {
        let start = Barrier::new(threads as usize);
        let work = || {
            let mut contenders = contenders();
            start.wait();
            let began = Instant::now();
            for _ in 0..2_000 {
                contenders
                    .iter_mut()
                    .for_each(|contender| (contender.run)());
            }
            began.elapsed()
        };
        let slowest = std::thread::scope(|scope| {
            let workers: Vec<_> = (0..threads).map(|_| scope.spawn(work)).collect();
            workers
                .into_iter()
                .map(|worker| worker.join().expect("no panic"))
                .max()
        });
        f64::from(threads) / slowest.expect("at least one thread").as_secs_f64()
    };
    median((0..31).map(|_| throughput(2) / throughput(1)).collect())
}

pub fn build(voters: usize) -> Authorizer {
    with_bystanders(Authorizer::manual(), voters)
        .build()
        .expect("a sound set-up")
}

/// 4,000 voters against 400.
pub fn build_time() -> f64 {
    let sized = |voters| Contender::new("build", move || drop(black_box(build(voters))));
    ratio(sized(4_000), sized(400))
}
