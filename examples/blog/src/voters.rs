//! Who may do what to a post, and who has paid.

use assize::prelude::*;

use crate::database::Database;
use crate::model::{Account, Post};

#[voter(attrs = ["VIEW", "EDIT"], subject = Post)]
pub(crate) struct PostVoter;

impl PostVoter {
    fn can_view(&self, user: Option<&Account>, post: &Post, cx: &Context) -> bool {
        !post.private
            || cx.has_role("ROLE_ADMIN")
            || user.is_some_and(|user| user.name == post.author)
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
