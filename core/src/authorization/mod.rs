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
mod observer;
#[cfg(feature = "http")]
mod requirement;
mod rule;
mod security;
mod strategy;
mod subject;
mod vote;
mod voter;

pub use access_denied::{AccessDenied, Cause};
pub use attribute::{AttributeFor, TypedAttribute};
pub use authorizer::Authorizer;
pub use builder::{AuthorizerBuilder, BuildError};
#[cfg(feature = "password")]
pub(crate) use builder::{Place, PlacedProblem};
pub use context::Context;
pub use decision::{CastVote, Decision};
pub use filtered::Filtered;
pub use guard::GuardInfo;
pub use observer::Observer;
pub use rule::{Column, ColumnValue, Ordered, Rule, Scalar};
pub use security::Security;
pub use strategy::{CountVotes, Strategy, Tally};
pub use subject::{Foreign, Subject};
pub use vote::Vote;
pub use voter::{AnyVoter, AsyncVoter, Support, Voter, VoterInfo};

#[cfg(feature = "http")]
pub(crate) use {ambient::Deferred, attribute::Demand, builder::Auditor, requirement::Requirement};

#[cfg(any(feature = "authentication", feature = "expression"))]
pub(crate) use dispatch::BoxFuture;
#[cfg(any(feature = "actix-web", feature = "axum"))]
pub(crate) use guard::Refusal;

/// What turning a decision into SQL needs.
#[cfg(feature = "sql")]
pub(crate) mod internals {
    pub(crate) use super::attribute::Topic;
    pub(crate) use super::dispatch::{Count, Question, Reply, Seat, Verdict};
    pub(crate) use super::failure::FailureKind;
    pub(crate) use super::rule::{Clause, EverySubject, Formula, Test, TestKind};
}

/// This module's share of `__private`.
pub(crate) mod generated {
    pub use super::attribute::{attribute_for, demand, typed_attribute};
    pub use super::builder::{LinkedVoter, Wiring};
    pub use super::guard::{
        Combine, GuardSite, LinkedGuard, OtherParameter, Parameter, PlainParameter, Probe, Source,
        check, check_async, given, no_security, refuse,
    };
    pub use super::rule::column;
    pub use super::subject::{NoSubject, target};
    pub use super::voter::{
        Methods, Missing, call, call_any, call_any_veto, listed, vote_by_method,
    };
}
