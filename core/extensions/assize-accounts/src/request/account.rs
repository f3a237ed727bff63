//! The account of the user who is logged in.

use std::any::Any;

use assize::User;
use assize::authentication::{LoginFailure, UserChange, UserKey, UserRow, Written};
use axum::http::StatusCode;

use super::{Message, Outcome, PageRequest, Stop};
use crate::Page;
use crate::management::Management;
use crate::texts::{Text, text};

/// Another provider may have a user with the same identifier, and the row may have changed since the
/// request began.
fn is_same_user(one: &dyn User, other: &dyn User) -> bool {
    <dyn Any>::type_id(one) == <dyn Any>::type_id(other)
        && one.identifier() == other.identifier()
        && one.account_generation() == other.account_generation()
        && one.password_stamp() == other.password_stamp()
        && one.totp_secret() == other.totp_secret()
}

pub(crate) fn refusal(status: StatusCode, why: Text) -> Stop {
    let next = (Page::Overview, text::LAYOUT_ACCOUNT);
    Stop::Refused(status, Message::new(text::REFUSED_TITLE, why, next).into())
}

impl PageRequest {
    pub(crate) fn user(&self) -> Result<&dyn User, LoginFailure> {
        self.security
            .token()
            .any_user()
            .ok_or(LoginFailure::BadCredentials)
    }

    /// The user, for storing something that never expires. It fails if they have no account generation,
    /// since a later user with the same identifier would inherit what is stored.
    pub(crate) fn user_with_generation(&self) -> Result<&dyn User, LoginFailure> {
        let user = Some(self.user()?).filter(|user| user.account_generation().is_some());
        user.ok_or_else(|| {
            LoginFailure::failed(
                "the user's `#[user(generation)]` is missing; fill it in for every user",
            )
        })
    }

    /// The user's row, unless they are a guest or come from elsewhere, such as a directory.
    pub(crate) async fn row(&self) -> Result<Option<UserRow>, LoginFailure> {
        let Ok(user) = self.user() else {
            return Ok(None);
        };
        let found = self
            .site
            .find_user(UserKey::Identifier(&user.identifier()))
            .await?;
        Ok(found.filter(|row| is_same_user(&*row.user, user)))
    }

    pub(crate) async fn own_row(&self) -> Outcome<UserRow> {
        self.row()
            .await?
            .ok_or_else(|| refusal(StatusCode::FORBIDDEN, text::MANAGED_ELSEWHERE))
    }

    /// Like `own_row`, but also refuses an account that is managed elsewhere.
    pub(crate) async fn unmanaged_row(&self) -> Outcome<UserRow> {
        let row = self.own_row().await?;
        match self.site.management(&row).await? {
            Management::Elsewhere => Err(refusal(StatusCode::FORBIDDEN, text::MANAGED_ELSEWHERE)),
            _ => Ok(row),
        }
    }

    /// Requires a login that has passed the user's second factor, if they have one. A weaker login must
    /// not be able to replace that factor or add another.
    pub(crate) async fn require_factor_of(&self, row: &UserRow) -> Outcome<()> {
        match self.has_second_factor(row) || self.visit.had_a_passkey_at_login().await? {
            true => self.require("IS_AUTHENTICATED_2FA").await,
            false => Ok(()),
        }
    }

    /// The user's row, for a change that could get around their factor. A new address is one,
    /// because a reset through it removes the passkeys.
    pub(crate) async fn row_after_factor(&self) -> Outcome<UserRow> {
        let row = self.own_row().await?;
        self.require_factor_of(&row).await?;
        Ok(row)
    }

    /// Ends the user's other logins on every firewall. Call it before their row is changed, so that
    /// an outage cannot leave one behind. The change alone may not end them, since a firewall's type
    /// of user may lack the field that changes.
    pub(crate) async fn end_other_logins(&self, row: &UserRow) -> Result<(), LoginFailure> {
        self.visit.end_other_sessions().await?;
        self.site.end_sessions_elsewhere(row).await
    }

    /// A TOTP secret counts even if this layer asks for no code, since another program may.
    pub(crate) fn has_second_factor(&self, row: &UserRow) -> bool {
        let secret = row.user.totp_secret();
        secret.is_some_and(|it| !it.is_empty()) || self.visit.has_second_factor(&*row.user)
    }

    pub(crate) async fn change(
        &self,
        row: &UserRow,
        change: UserChange<'_>,
    ) -> Result<Written, LoginFailure> {
        self.site
            .options
            .users
            .change_user(row, change)
            .await
            .map_err(LoginFailure::failed)
    }

    /// Voids the user's links. A change of password or address has done that already, but changing
    /// back would revive them.
    pub(crate) async fn cancel_links(&self, row: &UserRow) -> Result<(), LoginFailure> {
        for page in [
            Page::ResetPassword,
            Page::OpenLoginLink,
            Page::ConfirmAddress,
            Page::ConfirmByMail,
            Page::ConfirmDuringSetUp,
        ] {
            self.site
                .links_to(page)
                .cancel(&row.user.identifier())
                .await?;
        }
        Ok(())
    }

    /// Fails if the user has changed since `row` was read.
    pub(crate) async fn change_or_refuse(
        &self,
        row: &UserRow,
        change: UserChange<'_>,
    ) -> Outcome<()> {
        match self.change(row, change).await? {
            Written::Done => Ok(()),
            _ => Err(refusal(StatusCode::CONFLICT, text::CHANGED_MEANWHILE)),
        }
    }
}
