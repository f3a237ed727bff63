use crate::authorization::{
    AnyVoter, AttributeFor, Authorizer, Decision, Security, Strategy, Subject, Vote,
};
use crate::identity::Token;

/// Consensus asks every voter, so a built-in one cannot settle the question first.
fn alone<Kind>(voter: impl AnyVoter<Kind>, token: Token) -> Security {
    let built = Authorizer::manual()
        .strategy(Strategy::Consensus)
        .voter(voter)
        .build();
    built
        .unwrap_or_else(|error| panic!("{error}"))
        .security(token)
}

#[track_caller]
fn its_vote(decision: &Decision) -> Vote {
    match decision
        .votes()
        .iter()
        .find(|cast| !cast.voter.is_built_in)
        .and_then(|cast| cast.vote())
    {
        Some(vote) => vote.clone(),
        None => panic!("the voter failed or was not asked:\n{decision}"),
    }
}

/// One voter's vote, with no authorizer to set up. Roles have no hierarchy, and nested checks reach
/// only this voter and the built-in ones.
///
/// # Panics
///
/// If the voter fails, or does not support the question.
#[track_caller]
pub fn vote_of<Kind, S: Subject + ?Sized>(
    voter: impl AnyVoter<Kind>,
    token: Token,
    attribute: impl AttributeFor<S::Target>,
    subject: &S,
) -> Vote {
    its_vote(&alone(voter, token).decide(attribute, subject))
}

/// [`vote_of`], for an async voter.
pub async fn vote_of_async<Kind, S>(
    voter: impl AnyVoter<Kind>,
    token: Token,
    attribute: impl AttributeFor<S::Target> + Send,
    subject: &S,
) -> Vote
where
    S: Subject<Target: Send + Sync> + ?Sized,
{
    its_vote(&alone(voter, token).decide_async(attribute, subject).await)
}
