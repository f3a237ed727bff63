use assize::prelude::*;

use crate::{posts::Post, security::Account};

#[voter(attrs = ["VIEW", "EDIT"], subject = Post)]
pub struct PostVoter;

impl PostVoter {
    fn can_view(&self, user: Option<&Account>, post: &Post, cx: &Context) -> bool {
        post.published || user.is_some_and(|user| self.can_edit(user, post, cx))
    }

    fn can_edit(&self, user: &Account, post: &Post, cx: &Context) -> bool {
        user.name == post.author || cx.has_role("ROLE_EDITOR")
    }
}
