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

/// Returns one voter's vote, with no authorizer to set up.
///
/// ```
/// use assize::prelude::*;
/// use assize::testing::vote_of;
/// # #[derive(User)]
/// # struct Account { #[user(identifier)] name: String }
/// # #[derive(Subject)]
/// # struct Post { author: String }
/// # #[voter(attrs = ["EDIT"], subject = Post)]
/// # struct PostVoter;
/// # impl PostVoter {
/// #     fn can_edit(&self, user: &Account, post: &Post) -> bool { user.name == post.author }
/// # }
///
/// let post = Post { author: "author".into() };
/// let author = Token::authenticated(Account { name: "author".into() });
///
/// assert!(vote_of(PostVoter, author, "EDIT", &post).is_grant());
/// assert!(vote_of(PostVoter, Token::anonymous(), "EDIT", &post).is_deny());
/// ```
///
/// There is no role hierarchy, and nested checks reach only this voter and the built-in ones.
///
/// # Panics
///
/// It panics if the voter fails, or does not handle the question.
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
