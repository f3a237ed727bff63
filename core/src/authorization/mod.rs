//! Questions, the voters that answer them, and the counting of their votes.

mod access_denied;
mod ambient;
mod attribute;
mod authorizer;
mod builder;
mod context;
mod decision;
mod dispatch;
mod failure;
mod filtered;
mod guard;
#[cfg(feature = "http")]
mod requirement;
mod security;
mod strategy;
mod subject;
mod vote;
mod voter;

pub use access_denied::{AccessDenied, Cause};
pub use attribute::{AttributeFor, TypedAttribute};
pub use authorizer::Authorizer;
pub use builder::{AuthorizerBuilder, BuildError};
pub use context::Context;
pub use decision::{CastVote, Decision};
pub use filtered::Filtered;
pub use guard::GuardInfo;
pub use security::Security;
pub use strategy::{CountVotes, Strategy, Tally};
pub use subject::{Foreign, Subject};
pub use vote::Vote;
pub use voter::{AnyVoter, AsyncVoter, Support, Voter, VoterInfo};

#[cfg(feature = "http")]
pub(crate) use {ambient::Deferred, attribute::Demand, builder::Auditor, requirement::Requirement};

#[cfg(feature = "expression")]
pub(crate) use dispatch::BoxFuture;
#[cfg(feature = "axum")]
pub(crate) use guard::Refusal;

/// This module's share of `__private`.
pub(crate) mod generated {
    pub use super::attribute::{attribute_for, demand, typed_attribute};
    pub use super::builder::{LinkedVoter, Wiring};
    pub use super::guard::{
        Ambient, Combine, GuardSite, LinkedGuard, OtherParameter, Probe, check, check_async, given,
        no_security, refuse,
    };
    pub use super::subject::{NoSubject, target};
    pub use super::voter::{
        Methods, Missing, call, call_any, call_any_veto, listed, vote_by_method,
    };
}
