//! The voters that every authorizer has.

use std::any::Any;
use std::sync::Arc;

use super::{AnyVoter, ErasedVoter, Support, Voter};
use crate::BoxError;
use crate::authorization::{Context, Vote};
use crate::identity::{Level, Token};

pub(crate) const ROLE_PREFIX: &str = "ROLE_";

/// Spelt like a role, but earned only by impersonating.
const PREVIOUS_ADMIN: &str = "ROLE_PREVIOUS_ADMIN";

type TokenTest = fn(&Token) -> bool;

pub(crate) const PUBLIC: [&str; 2] = ["PUBLIC_ACCESS", "IS_AUTHENTICATED_ANONYMOUSLY"];

const LEVELS: [(&str, TokenTest); 8] = [
    (PUBLIC[0], |_| true),
    (PUBLIC[1], |_| true),
    ("IS_AUTHENTICATED", |token| token.any_user().is_some()),
    ("IS_AUTHENTICATED_REMEMBERED", |token| {
        matches!(token.level(), Level::Remembered | Level::Full)
    }),
    ("IS_AUTHENTICATED_FULLY", |token| {
        token.level() == Level::Full
    }),
    ("IS_REMEMBERED", |token| token.level() == Level::Remembered),
    ("IS_IMPERSONATOR", |token| token.impersonator().is_some()),
    (PREVIOUS_ADMIN, |token| token.impersonator().is_some()),
];

pub(crate) fn built_in_voters() -> [ErasedVoter; 2] {
    let mut voters = [AuthenticatedVoter.erase(), RoleVoter.erase()];
    for info in voters
        .iter_mut()
        .filter_map(|voter| Arc::get_mut(&mut voter.info))
    {
        info.is_built_in = true;
    }
    voters
}

struct AuthenticatedVoter;

impl Voter for AuthenticatedVoter {
    fn supports(&self) -> Support {
        Support::attributes(LEVELS.map(|(name, _)| name)).ignores_subject()
    }

    fn vote(&self, attribute: &str, _: &dyn Any, cx: &Context<'_>) -> Result<Vote, BoxError> {
        Ok(LEVELS
            .iter()
            .any(|(name, holds)| *name == attribute && holds(cx.token()))
            .into())
    }
}

struct RoleVoter;

impl Voter for RoleVoter {
    fn supports(&self) -> Support {
        Support::prefix(ROLE_PREFIX).ignores_subject()
    }

    fn vote(&self, attribute: &str, _: &dyn Any, cx: &Context<'_>) -> Result<Vote, BoxError> {
        Ok(match attribute {
            PREVIOUS_ADMIN => Vote::abstain(),
            role => cx.has_role(role).into(),
        })
    }
}
