//! Every permission of the forum.

use assize::BoxError;
use assize::prelude::*;

use crate::database::{Bans, Memberships};
use crate::model::{Account, Board, OnASite, Thread};

#[voter(any, veto, subject = dyn OnASite)]
struct SameSite;

impl SameSite {
    fn decide(&self, user: Option<&Account>, subject: &dyn OnASite) -> bool {
        user.is_some_and(|user| user.site_id == subject.site_id())
    }
}

#[voter(any, veto, subject = Board)]
struct NotBanned {
    bans: Bans,
}

impl NotBanned {
    async fn decide(
        &self,
        user: Option<&Account>,
        board: &Board,
        cx: &Context<'_>,
    ) -> Result<Vote, BoxError> {
        let Some(user) = user else {
            return Ok(Vote::abstain());
        };
        let ban = cx.load(&self.bans, (user.id, board.id)).await?;
        Ok(ban.map_or(Vote::abstain(), |reason| Vote::deny().because(reason)))
    }
}

#[voter(attrs = ["READ", "POST", "MODERATE"], type_attrs = ["CREATE"], subject = Board)]
pub(crate) struct BoardVoter {
    memberships: Memberships,
}

impl BoardVoter {
    async fn can_read(
        &self,
        user: &Account,
        board: &Board,
        cx: &Context<'_>,
    ) -> Result<bool, BoxError> {
        Ok(!board.is_private
            || cx
                .load(&self.memberships, (user.id, board.id))
                .await?
                .is_some())
    }

    async fn can_post(&self, user: &Account, board: &Board, cx: &Context<'_>) -> bool {
        user.is_verified && cx.is_granted_async(Self::READ, board).await
    }

    async fn can_moderate(
        &self,
        user: &Account,
        board: &Board,
        cx: &Context<'_>,
    ) -> Result<bool, BoxError> {
        let membership = cx.load(&self.memberships, (user.id, board.id)).await?;
        Ok(membership.is_some_and(|membership| membership.is_moderator))
    }

    fn can_create(&self, user: &Account) -> bool {
        user.is_verified
    }
}

#[voter(attrs = ["READ", "EDIT"], subject = Thread)]
pub(crate) struct ThreadVoter;

impl ThreadVoter {
    async fn can_read(&self, _: &Account, thread: &Thread, cx: &Context<'_>) -> Vote {
        cx.vote_async(BoardVoter::READ, &thread.board).await
    }

    async fn can_edit(&self, user: &Account, thread: &Thread, cx: &Context<'_>) -> Vote {
        let needed = if thread.author_id == user.id {
            BoardVoter::POST
        } else {
            BoardVoter::MODERATE
        };
        cx.vote_async(needed, &thread.board).await
    }
}
