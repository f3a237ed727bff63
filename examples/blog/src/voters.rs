//! Who may do what to a post, and who has paid.

use assize::Rule;
use assize::prelude::*;

use crate::database::Database;
use crate::model::{Account, Post};

/// A reason that the refused user is shown.
pub(crate) struct Refusal(&'static str);

impl std::fmt::Display for Refusal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.0)
    }
}

fn vote(is_granted: bool, otherwise: &'static str) -> Vote {
    match is_granted {
        true => Vote::grant(),
        false => Vote::deny().because_of(Refusal(otherwise)),
    }
}

#[voter(attrs = ["VIEW", "EDIT"], subject = Post)]
pub(crate) struct PostVoter;

impl PostVoter {
    /// Returns a `Rule`, so that lists can be filtered and paginated in SQL.
    fn can_view(&self, user: Option<&Account>, cx: &Context) -> Rule<Post> {
        let may_view = Rule::when(cx.has_role("ROLE_ADMIN"))
            | Post::PRIVATE.eq(false)
            | Post::AUTHOR.is_in(user.map(|user| &user.name));
        may_view.because_of(Refusal("This post is private to its author."))
    }

    fn can_edit(&self, user: &Account, post: &Post, cx: &Context) -> Vote {
        let may_edit = user.name == post.author || cx.has_role("ROLE_ADMIN");
        vote(may_edit, "Only its author or an admin can edit this post.")
    }
}

#[voter(prefix = "SUBSCRIPTION_")]
struct SubscriptionVoter {
    database: Database,
}

impl SubscriptionVoter {
    async fn decide(&self, user: &Account, attribute: &str) -> sqlx::Result<Vote> {
        let plan = attribute.trim_start_matches("SUBSCRIPTION_");
        let has_paid = self.database.has_subscription(&user.name, plan).await?;
        Ok(vote(has_paid, "This page is for subscribers."))
    }
}

#[cfg(test)]
mod tests {
    use assize::password::{Algorithm, Hasher, Hashers};
    use assize::testing::{assert_denied, assert_granted, assert_sql_agrees, vote_of_async};
    use sea_query::Condition;

    use super::*;

    async fn seeded() -> Database {
        let database = Database::connect("sqlite::memory:").await.unwrap();
        let hashers = Hashers::builder()
            .default(Hasher::new(Algorithm::Plaintext))
            .build()
            .unwrap();
        crate::seed::fill(&database, &hashers).await.unwrap();
        database
    }

    async fn token(database: &Database, name: &str) -> Token {
        database
            .account(name)
            .await
            .unwrap()
            .map_or(Token::anonymous(), Token::authenticated)
    }

    #[tokio::test]
    async fn lists_hold_what_may_be_viewed() {
        let database = seeded().await;
        let authorizer = Authorizer::builder()
            .provide(database.clone())
            .build()
            .unwrap();
        let select = async |condition| database.posts(condition, 100, 0).await.unwrap();
        let all = select(Condition::all()).await;
        for name in ["a guest", "author", "reader", "admin"] {
            assert_sql_agrees(
                &authorizer.security(token(&database, name).await),
                PostVoter::VIEW,
                &all,
                select,
            )
            .await;
        }
        assert_granted!(
            authorizer.security(token(&database, "author").await),
            PostVoter::VIEW,
            &all[1]
        );
        assert_denied!(
            authorizer.security(token(&database, "reader").await),
            PostVoter::VIEW,
            &all[1]
        );
    }

    #[tokio::test]
    async fn only_the_reader_has_paid() {
        let database = seeded().await;
        for (name, reason) in [
            ("reader", None),
            ("admin", Some("This page is for subscribers.")),
        ] {
            let voter = SubscriptionVoter {
                database: database.clone(),
            };
            let token = token(&database, name).await;
            let vote = vote_of_async(voter, token, "SUBSCRIPTION_PREMIUM", &()).await;
            assert_eq!((vote.is_grant(), vote.reason()), (reason.is_none(), reason));
        }
    }
}
