//! The dispatch table agrees with a naive scan of every voter.

use assize::{Authorizer, Cause, Security, Strategy as Counting, Subject, Support, Token};
use assize_tests::scripted::{Answer, Awaiting, Calls};
use assize_tests::{Account, Post, STRATEGIES, account, now, post_by, seeded};
use proptest::prelude::*;
use proptest::sample::{select, subsequence};

/// The last two share their length and both ends, and differ only in the middle.
const ATTRIBUTES: [&str; 7] = [
    "",
    "A",
    "AB",
    "ABC",
    "É",
    "document.one.view.all",
    "document.two.view.all",
];
const PREFIXES: [&str; 5] = ["A", "AB", "É", "document.", "document.one.view.al"];

#[derive(Clone, Debug)]
enum Selector {
    Listed(Vec<&'static str>),
    Prefix(&'static str),
    Any,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Unit,
    Post,
    Account,
}

#[derive(Clone, Debug)]
struct Spec {
    selector: Selector,
    subject: Option<Kind>,
    priority: i32,
    is_veto: bool,
    is_async: bool,
    answer: Answer,
}

#[derive(Clone, Debug)]
struct Setup {
    voters: Vec<Spec>,
    strategy: Counting,
    allow_if_all_abstain: bool,
    allow_ties: bool,
}

fn setups() -> impl Strategy<Value = Setup> {
    use Answer::{Abstain, Deny, Fail, Grant};
    let selector = prop_oneof![
        4 => subsequence(&ATTRIBUTES[..], 1..4).prop_map(Selector::Listed),
        3 => select(&PREFIXES[..]).prop_map(Selector::Prefix),
        1 => Just(Selector::Any),
    ];
    let voter = (
        selector,
        select(
            &[
                None,
                None,
                Some(Kind::Unit),
                Some(Kind::Post),
                Some(Kind::Account),
            ][..],
        ),
        -1..2,
        prop::bool::weighted(0.15),
        prop::bool::weighted(0.1),
        select(
            &[
                Grant, Grant, Grant, Deny, Deny, Deny, Abstain, Abstain, Abstain, Fail,
            ][..],
        ),
    )
        .prop_map(
            |(selector, subject, priority, is_veto, is_async, answer)| Spec {
                selector,
                subject,
                priority,
                is_veto,
                is_async,
                answer,
            },
        );
    (
        prop::collection::vec(voter, 0..12),
        select(&STRATEGIES[..]),
        any::<bool>(),
        any::<bool>(),
    )
        .prop_map(
            |(voters, strategy, allow_if_all_abstain, allow_ties)| Setup {
                voters,
                strategy,
                allow_if_all_abstain,
                allow_ties,
            },
        )
}

impl Setup {
    fn build(&self, calls: &Calls) -> Security {
        let mut builder = Authorizer::manual()
            .strategy(self.strategy)
            .allow_if_all_abstain(self.allow_if_all_abstain)
            .allow_if_equal_granted_denied(self.allow_ties);
        for (index, spec) in self.voters.iter().enumerate() {
            let support = match &spec.selector {
                Selector::Listed(names) => Support::attributes(names),
                Selector::Prefix(prefix) => Support::prefix(prefix),
                Selector::Any => Support::any(),
            };
            let support = match spec.subject {
                None => support,
                Some(Kind::Unit) => support.subject::<()>(),
                Some(Kind::Post) => support.subject::<Post>(),
                Some(Kind::Account) => support.subject::<Account>(),
            };
            let support = if spec.is_veto {
                support.veto()
            } else {
                support
            };
            let voter = calls.voter(index, support.priority(spec.priority), spec.answer);
            builder = if spec.is_async {
                builder.voter(Awaiting(voter))
            } else {
                builder.voter(voter)
            };
        }
        builder.build().unwrap().security(Token::anonymous())
    }

    /// Why the question is refused, if it is, and who is asked.
    fn scan(&self, attribute: &str, kind: Kind, can_await: bool) -> (Option<Cause>, Vec<String>) {
        let mut concerned: Vec<_> = self.voters.iter().enumerate().collect();
        concerned.retain(|(_, spec)| {
            spec.subject.is_none_or(|subject| subject == kind)
                && match &spec.selector {
                    Selector::Listed(names) => names.contains(&attribute),
                    Selector::Prefix(prefix) => attribute.starts_with(prefix),
                    Selector::Any => true,
                }
        });
        concerned.sort_by_key(|(index, spec)| (!spec.is_veto, -spec.priority, *index));
        let mut asked = Vec::new();
        if !can_await && concerned.iter().any(|(_, spec)| spec.is_async) {
            return (Some(Cause::Failed), asked);
        }

        let (mut grants, mut denials) = (0, 0);
        for (index, spec) in &concerned {
            asked.push(index.to_string());
            match (spec.answer, spec.is_veto, self.strategy) {
                (Answer::Fail, ..) => return (Some(Cause::Failed), asked),
                (Answer::Deny, true, _) => return (Some(Cause::Denied), asked),
                (Answer::Abstain, ..) | (_, true, _) => {}
                (Answer::Grant, _, Counting::Affirmative | Counting::Priority) => {
                    return (None, asked);
                }
                (Answer::Deny, _, Counting::Unanimous | Counting::Priority) => {
                    return (Some(Cause::Denied), asked);
                }
                (Answer::Grant, ..) => grants += 1,
                (Answer::Deny, ..) => denials += 1,
            }
        }
        let is_handled = concerned
            .iter()
            .any(|(_, spec)| !spec.is_veto && !matches!(spec.selector, Selector::Any));
        let refusal = match (grants, denials) {
            (0, 0) if self.allow_if_all_abstain => None,
            (0, 0) if !is_handled => Some(Cause::NoVoter),
            (0, 0) => Some(Cause::Denied),
            _ if grants > denials || (grants == denials && self.allow_ties) => None,
            _ => Some(Cause::Denied),
        };
        (refusal, asked)
    }
}

fn compare(setup: &Setup, kind: Kind, subject: &impl Subject<Target: Send + Sync>) {
    let calls = Calls::default();
    let security = setup.build(&calls);
    for attribute in ATTRIBUTES
        .into_iter()
        .chain(["ABCD", "B", "document.", "ÉÉ"])
    {
        for can_await in [false, true] {
            let (refusal, asked) = setup.scan(attribute, kind, can_await);
            let question = format!("{attribute:?} on {kind:?}, async: {can_await}");
            let (granted, result, decision) = if can_await {
                (
                    now(security.is_granted_async(attribute, subject)),
                    now(security.deny_unless_granted_async(attribute, subject)),
                    now(security.decide_async(attribute, subject)),
                )
            } else {
                (
                    security.is_granted(attribute, subject),
                    security.deny_unless_granted(attribute, subject),
                    security.decide(attribute, subject),
                )
            };
            assert_eq!(granted, refusal.is_none(), "{question}");
            assert_eq!(
                result.err().map(|denied| denied.cause()),
                refusal,
                "{question}"
            );
            assert_eq!(decision.cause(), refusal, "{question}");
            assert_eq!(
                decision
                    .votes()
                    .iter()
                    .map(|cast| cast.voter())
                    .collect::<Vec<_>>(),
                asked,
                "{question}"
            );
            assert_eq!(calls.take(), [&asked[..]; 3].concat(), "{question}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn every_path_agrees_with_a_naive_scan(setup in setups()) {
        compare(&setup, Kind::Unit, &());
        compare(&setup, Kind::Post, &post_by("author"));
        compare(&setup, Kind::Account, &account("reader", &[]));
    }
}
