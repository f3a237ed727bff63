//! What a programmer writes without a library.

use std::any::Any;
use std::hint::black_box;

use harness::Contender;
use seq_macro::seq;

use crate::typed;
use crate::workload::{Account, Action, Document, TYPES, Workload};

pub const MATCH: &str = "hand-written match";
pub const MATCH_WITH_A_BAN: &str = "hand-written ban and match";
pub const ERASED: &str = "one erased call, no look-up";

pub fn plain_match(workload: &Workload) -> Contender<'_> {
    workload.contender(MATCH, |check| {
        typed!(check, |document| document
            .facts
            .allow(&workload.users[check.user], check.action))
    })
}

/// The ban that [`BanList`](crate::scaling::BanList) checks, written before the `match`.
pub fn match_with_a_ban(workload: &Workload) -> Contender<'_> {
    workload.contender(MATCH_WITH_A_BAN, |check| {
        let user = &workload.users[check.user];
        !user.is_banned && typed!(check, |document| document.facts.allow(user, check.action))
    })
}

type ErasedRule = fn(&dyn Any, &dyn Any) -> bool;

fn erased_rule<const N: usize, const ACTION: usize>(user: &dyn Any, subject: &dyn Any) -> bool {
    let typed = user
        .downcast_ref()
        .zip(subject.downcast_ref::<Document<N>>());
    typed.is_some_and(|(user, document)| document.facts.allow(user, Action::ALL[ACTION]))
}

/// The least that rules registered at run time can cost in safe Rust: no look-up by name, only the
/// call through a pointer and the two downcasts.
pub fn erased_call(workload: &Workload) -> Contender<'_> {
    let rules: [[ErasedRule; 3]; TYPES] = black_box(seq!(N in 0..40 {
        [#([erased_rule::<N, 0>, erased_rule::<N, 1>, erased_rule::<N, 2>],)*]
    }));
    workload.contender(ERASED, move |check| {
        let subject = typed!(check, |document| &**document as &dyn Any);
        rules[check.kind][check.action as usize](&workload.users[check.user], subject)
    })
}

trait ScannedVoter {
    fn supports(&self, attribute: &str, subject: &dyn Any) -> bool;
    fn vote(&self, user: &Account, attribute: &str, subject: &dyn Any) -> bool;
}

struct Scanned<const N: usize>;

fn action(attribute: &str) -> Option<Action> {
    Action::ALL
        .into_iter()
        .find(|action| action.name() == attribute)
}

impl<const N: usize> ScannedVoter for Scanned<N> {
    fn supports(&self, attribute: &str, subject: &dyn Any) -> bool {
        subject.is::<Document<N>>() && action(attribute).is_some()
    }

    fn vote(&self, user: &Account, attribute: &str, subject: &dyn Any) -> bool {
        let document = subject.downcast_ref::<Document<N>>();
        document
            .zip(action(attribute))
            .is_some_and(|(document, action)| document.facts.allow(user, action))
    }
}

/// Asks each of the 40 voters in turn whether it is concerned.
pub fn naive_scan(workload: &Workload) -> Contender<'_> {
    let voters: Vec<Box<dyn ScannedVoter>> = seq!(N in 0..40 { vec![#(Box::new(Scanned::<N>),)*] });
    workload.contender("naive scan of 40 voters", move |check| {
        let subject = typed!(check, |document| &**document as &dyn Any);
        voters.iter().any(|voter| {
            voter.supports(&check.attribute, subject)
                && voter.vote(&workload.users[check.user], &check.attribute, subject)
        })
    })
}
