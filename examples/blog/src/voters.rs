//! Who may do what to a post, and who has paid.

use assize::Rule;
use assize::prelude::*;

use crate::database::Database;
use crate::model::{Account, Post};

#[voter(attrs = ["VIEW", "EDIT"], subject = Post)]
pub(crate) struct PostVoter;

impl PostVoter {
    /// A rule, so that lists can be filtered and paginated in SQL.
    fn can_view(&self, user: Option<&Account>, cx: &Context) -> Rule<Post> {
        Rule::when(cx.has_role("ROLE_ADMIN"))
            | Post::PRIVATE.eq(false)
            | Post::AUTHOR.is_in(user.map(|user| &user.name))
    }

    fn can_edit(&self, user: &Account, post: &Post, cx: &Context) -> bool {
        user.name == post.author || cx.has_role("ROLE_ADMIN")
    }
}

#[voter(prefix = "SUBSCRIPTION_")]
struct SubscriptionVoter {
    database: Database,
}

impl SubscriptionVoter {
    async fn decide(&self, user: &Account, attribute: &str) -> sqlx::Result<bool> {
        self.database
            .has_subscription(&user.name, attribute.trim_start_matches("SUBSCRIPTION_"))
            .await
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
        for (name, vote) in [("reader", Vote::grant()), ("admin", Vote::deny())] {
            let voter = SubscriptionVoter {
                database: database.clone(),
            };
            assert_eq!(
                vote_of_async(
                    voter,
                    token(&database, name).await,
                    "SUBSCRIPTION_PREMIUM",
                    &()
                )
                .await,
                vote
            );
        }
    }
}
