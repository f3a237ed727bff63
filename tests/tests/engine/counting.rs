//! What a strategy of the user's own sees, and which reason a refusal carries.

use std::any::Any;

use assize::prelude::*;
use assize::{AuthorizerBuilder, BoxError, CountVotes, Strategy, Support, Tally, Voter};

struct Casts(Support, Vote);

impl Voter for Casts {
    fn supports(&self) -> Support {
        self.0.clone()
    }

    fn vote(&self, _: &str, _: &dyn Any, _: &Context<'_>) -> Result<Vote, BoxError> {
        Ok(self.1.clone())
    }
}

fn ask(
    builder: AuthorizerBuilder,
    votes: impl IntoIterator<Item = Vote>,
) -> Result<(), AccessDenied> {
    let voters = votes
        .into_iter()
        .map(|vote| Casts(Support::attributes(["EDIT"]), vote));
    let authorizer = voters
        .fold(builder, |builder, voter| builder.voter(voter))
        .build()
        .unwrap();
    authorizer
        .security(Token::anonymous())
        .deny_unless_granted("EDIT", &())
}

#[test]
fn an_own_strategy_is_told_of_every_vote() {
    struct Exactly([usize; 3]);

    impl CountVotes for Exactly {
        fn grants(&self, tally: &Tally) -> bool {
            [tally.granted(), tally.denied(), tally.abstained()] == self.0
        }
    }

    let votes = [
        vec![Vote::grant(); 2],
        vec![Vote::deny(); 3],
        vec![Vote::abstain(); 4],
    ]
    .concat();
    assert!(
        ask(
            Authorizer::manual().strategy(Exactly([2, 3, 4])),
            votes.clone()
        )
        .is_ok()
    );
    assert!(ask(Authorizer::manual().strategy(Exactly([1, 0, 0])), votes).is_err());
}

#[test]
fn the_reason_is_a_vetos_or_else_the_first_denials() {
    let votes = [
        Vote::grant().because("grant"),
        Vote::deny().because("first"),
        Vote::deny().because("second"),
    ];
    let counted = ask(
        Authorizer::manual().strategy(Strategy::Consensus),
        votes.clone(),
    );
    assert_eq!(counted.unwrap_err().reason(), Some("first"));

    let veto = Casts(Support::any().veto(), Vote::deny().because("banned"));
    assert_eq!(
        ask(Authorizer::manual().voter(veto), votes)
            .unwrap_err()
            .reason(),
        Some("banned")
    );
}

#[test]
fn a_vote_is_of_one_kind() {
    let kinds = [Vote::grant(), Vote::deny(), Vote::abstain()]
        .map(|vote| [vote.is_grant(), vote.is_deny(), vote.is_abstain()]);
    assert_eq!(
        kinds,
        [
            [true, false, false],
            [false, true, false],
            [false, false, true]
        ]
    );
}

#[test]
fn an_observer_hears_of_a_lone_plain_vote() {
    let (tell, heard) = std::sync::mpsc::channel();
    let observer =
        move |_: &Token, decision: &assize::Decision| tell.send(decision.is_granted()).unwrap();
    assert!(ask(Authorizer::manual().observer(observer), [Vote::deny()]).is_err());
    assert_eq!(Vec::from_iter(heard), [false]);
}
