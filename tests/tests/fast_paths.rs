//! For random voters, vetoes, strategies, observers and scopes, every way to ask gives what the
//! full count of `decide` gives, and asks the same voters in the same order.

use std::sync::{Arc, Mutex};

use assize::prelude::*;
use assize::{
    AuthorizerBuilder, BoxError, Cause, CountVotes, Decision, Rule, Support, Tally, TypeOf,
};
use assize_tests::scripted::{Answer, Awaiting, Calls};
use assize_tests::{STRATEGIES, login, now};
use fastrand::Rng;

const CASES: u64 = 4_000;

#[derive(Subject)]
#[subject(table = "items")]
struct Item {
    number: u8,
}

/// Records which voters were asked. It is a fact on the token, so voters without fields can use it.
#[derive(Clone, Default)]
struct Asked(Arc<Mutex<Vec<u8>>>);

#[is_granted("ROLE_ADMIN")]
fn as_an_admin() -> Result<(), AccessDenied> {
    Ok(())
}

fn vote(voter: u8, item: &Item, cx: &Context) -> Result<Vote, BoxError> {
    cx.get::<Asked>().unwrap().0.lock().unwrap().push(voter);
    Ok(match voter.wrapping_mul(7).wrapping_add(item.number) % 16 {
        0 => return Err("it failed".into()),
        1 => cx.is_granted("MISSPELT", &()).into(),
        2 | 3 => Vote::abstain(),
        4 => Vote::abstain().because("no opinion"),
        5 => Vote::grant().because("why not"),
        6 => Vote::deny().because(format!("voter {voter}")),
        7 | 8 => Vote::deny(),
        9..12 => as_an_admin().is_ok().into(),
        _ => Vote::grant(),
    })
}

#[voter(attrs = ["VIEW", "A_NAME_OF_MORE_THAN_FIFTEEN_BYTES", "LIST"], type_attrs = ["CREATE"], subject = Item)]
struct Plain;

impl Plain {
    fn can_view(&self, _: Option<&dyn User>, item: &Item, cx: &Context) -> Result<Vote, BoxError> {
        vote(0, item, cx)
    }

    fn can_a_name_of_more_than_fifteen_bytes(
        &self,
        _: &dyn User,
        item: &Item,
        cx: &Context,
    ) -> Result<Vote, BoxError> {
        vote(1, item, cx)
    }

    fn can_list(&self, _: &dyn User) -> Rule<Item> {
        Item::NUMBER.lt(100) | Item::NUMBER.gt(200) & Item::NUMBER.ne(222)
    }

    fn can_create(&self, _: Option<&dyn User>, cx: &Context) -> bool {
        cx.has_role("ROLE_ADMIN")
    }
}

#[voter(attrs = ["EDIT", "VIEW"], subject = Item, decide, manual)]
struct Numbered(u8);

impl Numbered {
    fn decide(
        &self,
        _: &dyn User,
        attribute: &str,
        item: &Item,
        cx: &Context,
    ) -> Result<Vote, BoxError> {
        vote(self.0.wrapping_add(attribute.as_bytes()[0]), item, cx)
    }
}

#[voter(any, veto, subject = Item, manual)]
struct Veto(u8);

impl Veto {
    fn decide(&self, _: Option<&dyn User>, item: &Item, cx: &Context) -> Result<Vote, BoxError> {
        vote(self.0, item, cx)
    }
}

struct Contrary;

impl CountVotes for Contrary {
    fn grants(&self, tally: &Tally) -> bool {
        tally.denied() > 0
    }
}

fn builder(random: &mut Rng) -> AuthorizerBuilder {
    let mut builder = Authorizer::manual()
        .strategy(STRATEGIES[random.usize(..4)])
        .allow_if_all_abstain(random.u8(..4) == 0);
    if random.u8(..4) > 0 {
        builder = builder.voter(Plain);
    }
    for _ in 0..random.u8(..4) {
        let answer = [Answer::Grant, Answer::Deny, Answer::Abstain][random.usize(..3)];
        let scripted = |support| Calls::default().voter("scripted", support, answer);
        builder = match random.u8(..16) {
            0..5 => builder.voter(Numbered(random.u8(..))),
            5..10 => builder.voter(Veto(random.u8(..))),
            10 => builder.voter(scripted(Support::prefix("VI").priority(random.i32(-1..2)))),
            11 => builder.voter(scripted(Support::any())),
            12 => builder.voter(scripted(Support::fallback())),
            13 => builder.voter(Awaiting(scripted(Support::attributes(["EDIT"])))),
            14 => builder.observer(|_: &Token, _: &Decision| {}),
            _ => builder.strategy(Contrary),
        };
    }
    builder
}

type Outcome = (Option<Cause>, Option<String>);

fn outcome(result: Result<(), AccessDenied>) -> Outcome {
    result.map_or_else(
        |denied| (Some(denied.cause()), denied.reason().map(str::to_owned)),
        |()| (None, None),
    )
}

fn explained(decision: &Decision) -> Outcome {
    let denials = decision
        .votes()
        .iter()
        .filter_map(|cast| cast.vote())
        .filter(|vote| vote.is_deny());
    let reason = denials
        .filter_map(Vote::reason)
        .next()
        .filter(|_| decision.cause() == Some(Cause::Denied));
    (decision.cause(), reason.map(str::to_owned))
}

macro_rules! compare {
    ($security:expr, $seed:expr, $subject:expr, $type:ty, $constant:path, $name:literal) => {{
        #[is_granted($constant, subject = subject)]
        fn by_constant(_: &Security, subject: &$type) -> Result<(), AccessDenied> {
            Ok(())
        }
        #[is_granted($name, subject = subject)]
        fn by_name(_: &Security, subject: &$type) -> Result<(), AccessDenied> {
            Ok(())
        }
        #[is_granted($constant, subject = subject)]
        async fn awaited(_: &Security, subject: &$type) -> Result<(), AccessDenied> {
            Ok(())
        }

        let (security, subject): (&Security, &$type) = ($security, $subject);
        let asked =
            || std::mem::take(&mut *security.token().get::<Asked>().unwrap().0.lock().unwrap());
        let full = (explained(&security.decide($name, subject)), asked());
        let case = format!("seed {}, {}", $seed, $name);
        assert_eq!(
            (
                outcome(security.deny_unless_granted($constant, subject)),
                asked()
            ),
            full,
            "{case}"
        );
        assert_eq!(
            (
                outcome(security.deny_unless_granted($name, subject)),
                asked()
            ),
            full,
            "{case}"
        );
        assert_eq!(
            (outcome(by_constant(security, subject)), asked()),
            full,
            "{case}"
        );
        assert_eq!(
            (outcome(by_name(security, subject)), asked()),
            full,
            "{case}"
        );
        let plain = (full.0.0.is_none(), full.1);
        assert_eq!(
            (security.is_granted($constant, subject), asked()),
            plain,
            "{case}"
        );
        assert_eq!(
            (security.is_granted(String::from($name), subject), asked()),
            plain,
            "{case}"
        );

        let full = (
            explained(&now(security.decide_async($name, subject))),
            asked(),
        );
        assert_eq!(
            (outcome(now(awaited(security, subject))), asked()),
            full,
            "{case}"
        );
        assert_eq!(
            (
                outcome(now(security.deny_unless_granted_async($name, subject))),
                asked()
            ),
            full,
            "{case}"
        );
        assert_eq!(
            (now(security.is_granted_async($constant, subject)), asked()),
            (full.0.0.is_none(), full.1),
            "{case}"
        );
        full.0.0
    }};
}

#[test]
fn every_fast_path_answers_as_the_full_count_does() {
    let mut causes = Vec::new();
    // Another authorizer with these voters. Running in its scope must not change any answer.
    let other = Authorizer::manual()
        .voter(Plain)
        .voter(Numbered(1))
        .build()
        .unwrap()
        .security(login("other", &["ROLE_ADMIN"]));
    for seed in 0..CASES {
        let mut random = Rng::with_seed(seed);
        let token = [
            Token::anonymous(),
            login("user", &[]),
            login("admin", &["ROLE_ADMIN"]),
        ][random.usize(..3)]
        .clone();
        let security = builder(&mut random)
            .build()
            .unwrap()
            .security(token.with(Asked::default()));
        let item = Item {
            number: random.u8(..),
        };
        let all = || {
            [
                compare!(&security, seed, &item, Item, Plain::VIEW, "VIEW"),
                compare!(
                    &security,
                    seed,
                    &item,
                    Item,
                    Plain::A_NAME_OF_MORE_THAN_FIFTEEN_BYTES,
                    "A_NAME_OF_MORE_THAN_FIFTEEN_BYTES"
                ),
                compare!(&security, seed, &item, Item, Plain::LIST, "LIST"),
                compare!(
                    &security,
                    seed,
                    &TypeOf::new(),
                    TypeOf<Item>,
                    Plain::CREATE,
                    "CREATE"
                ),
                compare!(&security, seed, &item, Item, Numbered::VIEW, "VIEW"),
                compare!(&security, seed, &item, Item, Numbered::EDIT, "EDIT"),
            ]
        };
        let in_its_own_scope = security.sync_scope(all);
        let elsewhere = match random.u8(..3) {
            0 => all(),
            1 => other.sync_scope(all),
            _ => other.sync_scope(|| {
                security.sync_scope(all);
                all()
            }),
        };
        assert_eq!(in_its_own_scope, elsewhere, "seed {seed}");
        causes.extend(elsewhere);
    }
    for cause in [
        None,
        Some(Cause::Denied),
        Some(Cause::NoVoter),
        Some(Cause::Failed),
    ] {
        assert!(
            causes.iter().filter(|other| **other == cause).count() > causes.len() / 25,
            "{cause:?}"
        );
    }
}

#[test]
fn a_constant_calls_the_instance_of_its_own_authorizer() {
    let asked = Asked::default();
    for number in [10, 20] {
        let authorizer = Authorizer::builder()
            .without::<Plain>()
            .without::<Veto>()
            .voter(Numbered(number));
        let security =
            authorizer.voter(Calls::default().voter("rest", Support::fallback(), Answer::Deny));
        let security = security
            .build()
            .unwrap()
            .security(login("user", &[]).with(asked.clone()));
        drop(
            security
                .sync_scope(|| security.deny_unless_granted(Numbered::EDIT, &Item { number: 0 })),
        );
    }
    assert_eq!(*asked.0.lock().unwrap(), [10 + b'E', 20 + b'E']);
}

#[derive(Subject)]
struct Other;

#[is_granted("VIEW", subject = subject)]
fn view_any<S: Subject>(_: &Security, subject: &S) -> Result<(), AccessDenied> {
    Ok(())
}

#[test]
fn a_guard_that_has_learnt_an_index_uses_it_for_no_other_type_or_authorizer() {
    let user = |builder: AuthorizerBuilder| {
        let security = builder.build().unwrap().security(login("user", &[]));
        security.with(Asked::default())
    };
    let cause = |security: &Security, result: &dyn Fn() -> Result<(), AccessDenied>| {
        security
            .sync_scope(result)
            .err()
            .map(|denied| denied.cause())
    };
    let (with, without) = (
        user(Authorizer::manual().voter(Plain)),
        user(Authorizer::manual()),
    );
    let item = Item { number: 15 };
    for _ in 0..2 {
        assert_eq!(cause(&with, &|| view_any(&with, &item)), None);
        assert_eq!(
            cause(&with, &|| view_any(&with, &Other)),
            Some(Cause::NoVoter)
        );
        assert_eq!(
            cause(&without, &|| view_any(&without, &item)),
            Some(Cause::NoVoter)
        );
    }
}
