//! Keeps a voter from granting a login attribute, such as `IS_AUTHENTICATED_FULLY`, that it does
//! not list.
//!
//! Otherwise a voter that grants administrators everything would make an administrator with only a
//! remember-me cookie fully authenticated. Such a grant counts as an abstention. A denial stands.

use std::marker::PhantomData;
use std::sync::Arc;

use super::built_in::login_facts_closed_to;
use super::methods::{Called, Compiled, Plain, as_voter, compile, of_another_voter};
use crate::authorization::VoterInfo;
use crate::authorization::engine::{Arguments, Method, Outcome};

pub(super) fn restrict(method: Method, voter: &VoterInfo) -> Method {
    const CODE: Compiled = compile(&|given| Called::<Plain>(call(given), PhantomData));

    let facts: Vec<_> = match voter.prefix() {
        Some(prefix) if !voter.is_built_in && !voter.is_veto() => {
            login_facts_closed_to(prefix).collect()
        }
        _ => return method,
    };
    if facts.is_empty() {
        return method;
    }
    let signature = method.signature;
    Method::new(CODE.code, Arc::new(Restricted { method, facts }), signature)
}

struct Restricted {
    method: Method,
    facts: Vec<&'static str>,
}

fn call(given: Arguments<'_>) -> Outcome<'_> {
    let Some(Restricted { method, facts }) = as_voter(given) else {
        return of_another_voter();
    };
    match (method.call(given), given.shared_subject) {
        (outcome, _) if !facts.contains(&given.attribute) => outcome,
        (Outcome::Pending(reply), Some(subject)) => Outcome::Pending(Box::pin(async move {
            reply.await.about(subject).without_a_grant()
        })),
        (outcome, _) => Outcome::Ready(outcome.without_waiting().without_a_grant()),
    }
}
