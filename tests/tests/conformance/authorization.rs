use std::collections::BTreeMap;

use assize::{Authorizer, Security, Strategy, Support, Token};
use assize_tests::now;
use assize_tests::scripted::{Answer, Calls};
use serde::Deserialize;

use crate::conformance::vectors::{Kind, Outcome, expect};

#[derive(Deserialize)]
pub(crate) struct StrategyCase {
    strategy: String,
    allow_if_all_abstain: bool,
    allow_if_equal_granted_denied: bool,
    votes: Vec<Answer>,
    granted: bool,
    consulted: usize,
}

pub(crate) fn strategy(case: StrategyCase) -> Outcome {
    let strategy = match case.strategy.as_str() {
        "affirmative" => Strategy::Affirmative,
        "consensus" => Strategy::Consensus,
        "unanimous" => Strategy::Unanimous,
        "priority" => Strategy::Priority,
        other => return Err(format!("unknown strategy {other}")),
    };
    let calls = Calls::default();
    let mut builder = Authorizer::manual()
        .strategy(strategy)
        .allow_if_all_abstain(case.allow_if_all_abstain)
        .allow_if_equal_granted_denied(case.allow_if_equal_granted_denied);
    for (index, answer) in case.votes.into_iter().enumerate() {
        builder = builder.voter(calls.voter(index, Support::attributes(["ACT"]), answer));
    }
    let security = builder.build().unwrap().security(Token::anonymous());
    each_way(&security, "ACT", |granted| {
        expect("granted", granted, case.granted)?;
        expect("consulted", calls.take().len(), case.consulted)
    })
}

#[derive(Deserialize)]
pub(crate) struct RoleCase {
    hierarchy: BTreeMap<String, Vec<String>>,
    roles: Vec<String>,
    attribute: String,
    granted: bool,
}

pub(crate) fn role(case: RoleCase) -> Outcome {
    let authorizer = Authorizer::manual()
        .role_hierarchy(case.hierarchy)
        .build()
        .unwrap();
    let security = authorizer.security(Kind::Full.token(case.roles));
    each_way(&security, &case.attribute, |granted| {
        expect("granted", granted, case.granted)
    })
}

#[derive(Deserialize)]
pub(crate) struct TrustCase {
    kind: Kind,
    attribute: String,
    granted: bool,
}

pub(crate) fn trust(case: TrustCase) -> Outcome {
    let security = Authorizer::manual()
        .build()
        .unwrap()
        .security(case.kind.token(Vec::new()));
    each_way(&security, &case.attribute, |granted| {
        expect("granted", granted, case.granted)
    })
}

fn each_way(security: &Security, attribute: &str, check: impl Fn(bool) -> Outcome) -> Outcome {
    check(security.is_granted(attribute, &()))?;
    check(security.decide(attribute, &()).is_granted())?;
    check(now(security.is_granted_async(attribute, &())))
}
