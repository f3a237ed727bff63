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
mod load;
mod observer;
mod permissions;
#[cfg(feature = "expression")]
mod requirement;
mod rule;
mod security;
mod strategy;
mod subject;
mod traits;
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
pub use load::{BatchLoader, LoadError};
pub use observer::Observer;
pub use permissions::Permissions;
pub use rule::{Column, ColumnValue, Ordered, Rule, Scalar};
pub use security::Security;
pub use strategy::{CountVotes, Strategy, Tally};
pub use subject::{Foreign, Subject, TypeOf};
pub use vote::Vote;
pub use voter::{AnyVoter, AsyncVoter, Support, Voter, VoterInfo};

#[cfg(feature = "http")]
pub(crate) use {ambient::Deferred, builder::Auditor};

#[cfg(feature = "expression")]
pub(crate) use {attribute::Demand, requirement::Requirement};

#[cfg(any(feature = "console", feature = "profiler"))]
pub(crate) use dispatch::Overlap;

#[cfg(any(feature = "authentication", feature = "expression"))]
pub(crate) use dispatch::BoxFuture;
#[cfg(any(feature = "actix-web", feature = "axum"))]
pub(crate) use guard::Refusal;

/// What turning a decision into SQL needs.
#[cfg(feature = "sql")]
pub(crate) mod internals {
    pub(crate) use super::dispatch::{Call, Question, Verdict};
    pub(crate) use super::rule::{Clause, Formula, Test, TestKind};
}

/// This module's share of `__private`.
pub(crate) mod generated {
    pub use super::attribute::{attribute_for, attribute_on, demand, demand_on, typed_attribute};
    pub use super::builder::{LinkedVoter, Wiring};
    pub use super::guard::{
        Combine, GuardExpression, GuardSite, LinkedGuard, OtherParameter, Parameter,
        PlainParameter, Probe, Shape, Source, Unnoticed, check, check_async, given, no_security,
        refuse, run,
    };
    pub use super::load::{Extents, Field, OwnsNothing};
    pub use super::rule::column;
    pub use super::subject::{NoSubject, target};
    pub use super::traits::{Cast, LinkedTrait};
    pub use super::voter::{
        Methods, Missing, as_trait, as_value, call, call_any, call_any_veto, call_fallback, listed,
        reader, vote_by_method, with_trait, with_type_attributes,
    };
}
