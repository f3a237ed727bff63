//! The voters that every authorizer has.

use std::any::Any;
use std::sync::Arc;

use super::{AnyVoter, ErasedVoter, Support, Voter};
use crate::BoxError;
use crate::authorization::verdict::{Proofs, REMEMBERED};
use crate::authorization::{Context, Vote};
use crate::identity::{Level, Recency, Token};

pub(crate) const ROLE_PREFIX: &str = "ROLE_";

/// Spelt like a role, but earned only by impersonating.
const PREVIOUS_ADMIN: &str = "ROLE_PREVIOUS_ADMIN";

type TokenTest = fn(&Token) -> bool;

pub(crate) const PUBLIC: [&str; 2] = ["PUBLIC_ACCESS", "IS_AUTHENTICATED_ANONYMOUSLY"];

pub(crate) const AUTHENTICATED: &str = "IS_AUTHENTICATED";
const FULLY: &str = "IS_AUTHENTICATED_FULLY";

const LEVELS: [(&str, TokenTest); 8] = [
    (PUBLIC[0], |_| true),
    (PUBLIC[1], |_| true),
    (AUTHENTICATED, |token| token.any_user().is_some()),
    ("IS_AUTHENTICATED_REMEMBERED", |token| {
        matches!(token.level(), Level::Remembered | Level::Full)
    }),
    (FULLY, |token| token.level() == Level::Full),
    (REMEMBERED, |token| token.level() == Level::Remembered),
    ("IS_IMPERSONATOR", |token| token.impersonator().is_some()),
    (PREVIOUS_ADMIN, |token| token.impersonator().is_some()),
];

pub(crate) const RECENTLY: &str = "IS_AUTHENTICATED_RECENTLY";
pub(crate) const VERY_RECENTLY: &str = "IS_AUTHENTICATED_VERY_RECENTLY";
pub(crate) const SECOND_FACTOR: &str = "IS_AUTHENTICATED_2FA";

/// Built-in attributes that an application's own voter may take over. The built-in voter then
/// leaves them out.
const ASSURANCES: [(&str, TokenTest); 4] = [
    (RECENTLY, |token| is_at_least(token, Recency::Recent)),
    (VERY_RECENTLY, |token| {
        is_at_least(token, Recency::VeryRecent)
    }),
    (SECOND_FACTOR, |token| {
        token.level() == Level::Full && token.assurance.has_second_factor
    }),
    ("IS_AUTHENTICATED_2FA_IN_PROGRESS", |token| {
        token.assurance.is_pending
    }),
];

fn is_at_least(token: &Token, recency: Recency) -> bool {
    token.level() == Level::Full
        && token.impersonator().is_none()
        && token.assurance.recency >= recency
}

/// Whether a voter with this prefix replaces the built-in one for the [`ASSURANCES`] that it fits.
fn takes_over(prefix: &str) -> bool {
    prefix.starts_with("IS_AUTHENTICATED_")
}

pub(crate) fn is_a_login_fact(attribute: &str) -> bool {
    login_facts_closed_to("").any(|fact| fact == attribute)
}

/// The facts about a login that a voter with this prefix is asked about, and may not grant.
pub(super) fn login_facts_closed_to(prefix: &str) -> impl Iterator<Item = &'static str> {
    let assurances = ASSURANCES.iter().filter(move |_| !takes_over(prefix));
    let names = LEVELS.iter().chain(assurances).map(|(name, _)| *name);
    names.filter(move |name| name.starts_with(prefix) && !PUBLIC.contains(name))
}

pub(crate) fn built_in_voters(others: &[ErasedVoter]) -> [ErasedVoter; 2] {
    let is_taken = |name: &str| {
        let mut infos = others
            .iter()
            .map(|voter| &voter.info)
            .filter(|info| info.covers());
        infos.any(|info| {
            info.attributes().any(|listed| listed == name)
                || info
                    .prefix()
                    .is_some_and(|prefix| takes_over(prefix) && name.starts_with(prefix))
        })
    };
    let free = ASSURANCES.into_iter().filter(|(name, _)| !is_taken(name));
    let authenticated = AuthenticatedVoter(LEVELS.into_iter().chain(free).collect());
    let mut voters = [authenticated.erase(), RoleVoter.erase()];
    for info in voters
        .iter_mut()
        .filter_map(|voter| Arc::get_mut(&mut voter.info))
    {
        info.is_built_in = true;
    }
    voters
}

/// A fact that marks a forecast's token whose recency and second factor are known, and so can be
/// tested.
#[cfg(feature = "axum")]
pub(crate) struct KnownAssurance;

/// The built-in voters' answer for a forecast. `None` if it depends on when and how this fully
/// authenticated user logged in.
#[cfg(feature = "axum")]
pub(crate) fn built_in_vote(attribute: &str, security: &crate::Security) -> Option<bool> {
    let token = security.token();
    if token.level() == Level::Full
        && token.get::<KnownAssurance>().is_none()
        && [RECENTLY, VERY_RECENTLY, SECOND_FACTOR].contains(&attribute)
    {
        return None;
    }
    let test = LEVELS
        .iter()
        .chain(&ASSURANCES)
        .find(|(name, _)| *name == attribute);
    Some(test.map_or_else(|| security.has_role(attribute), |(_, holds)| holds(token)))
}

struct AuthenticatedVoter(Vec<(&'static str, TokenTest)>);

impl Voter for AuthenticatedVoter {
    fn supports(&self) -> Support {
        Support::attributes(self.0.iter().map(|(name, _)| *name)).ignores_subject()
    }

    fn vote(&self, attribute: &str, _: &dyn Any, cx: &Context<'_>) -> Result<Vote, BoxError> {
        let is_asked = |(name, _): &&(&str, TokenTest)| *name == attribute;
        if self
            .0
            .iter()
            .find(is_asked)
            .is_some_and(|(_, holds)| holds(cx.token()))
        {
            return Ok(Vote::grant());
        }
        cx.question
            .explain_denial(|| what_is_lacking(attribute).to_owned());
        let lacks = match attribute {
            RECENTLY => Proofs::RECENT,
            VERY_RECENTLY => Proofs::VERY_RECENT,
            SECOND_FACTOR => Proofs::SECOND_FACTOR,
            FULLY => Proofs::FULL_LOGIN,
            _ => Proofs::NONE,
        };
        Ok(Vote {
            lacks,
            ..Vote::deny()
        })
    }
}

fn what_is_lacking(attribute: &str) -> &'static str {
    match attribute {
        "IS_AUTHENTICATED_REMEMBERED" => "the token is an offline one",
        FULLY => "the user has given no credentials in this login",
        REMEMBERED => "the user was not recognised by a cookie",
        "IS_IMPERSONATOR" | PREVIOUS_ADMIN => "the user is impersonating nobody",
        RECENTLY | VERY_RECENTLY => "the user has not given their own credentials lately",
        SECOND_FACTOR => "the user has passed no second factor in this login",
        _ => "no login is waiting for a code",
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
            role if cx.has_role(role) => Vote::grant(),
            _ => {
                cx.question.explain_denial(|| {
                    let mut why = "the user has no roles";
                    cx.token()
                        .each_role(&mut |_| why = "none of the user's roles includes it");
                    why.to_owned()
                });
                Vote::deny()
            }
        })
    }
}
