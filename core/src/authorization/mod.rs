//! Questions, the voters that answer them, and the counting of their votes.

// Values.
mod access_denied;
mod decision;
#[cfg(feature = "sql")]
mod dialect;
mod failure;
mod guard_site;
mod load;
mod observer;
mod reason;
#[cfg(feature = "sql")]
mod relation;
mod rule;
#[cfg(feature = "http")]
mod shut_out;
mod strategy;
mod subject;
mod support;
mod topic;
mod traits;
mod verdict;
mod vote;
mod warning;

// Nested checks make it recursive, so its files are the only ones that import each other.
mod engine;

// Modules that use the engine.
mod builder;
mod checks;
mod fields;
mod filtered;
#[cfg(feature = "axum")]
mod forecast;
mod guard;
mod hidden;
mod permissions;
#[cfg(feature = "expression")]
mod requirement;
mod voter;

pub use access_denied::{AccessDenied, Cause, RefusalKind};
pub use builder::{AuthorizerBuilder, BuildError};
#[cfg(feature = "password")]
pub(crate) use builder::{Place, PlacedProblem};
pub use engine::{AttributeFor, Authorizer, Context, Security, TypedAttribute};

pub use decision::{CastVote, Decision};
#[cfg(feature = "sql")]
pub use dialect::SqlDialect;
pub use fields::{Changeable, Redact, Redacted};
pub use filtered::Filtered;
pub use guard_site::GuardInfo;
pub use load::{BatchLoader, LoadError};
pub use observer::Observer;
pub use permissions::Permissions;
#[cfg(feature = "sql")]
pub use relation::Relation;
pub use rule::{Column, ColumnValue, Ordered, Rule, Scalar};
pub use strategy::{CountVotes, Strategy, Tally};
pub use subject::{Foreign, Subject, TypeOf};
pub use support::{Support, VoterInfo};
pub use vote::Vote;
pub use voter::{AnyVoter, AsyncVoter, Voter};

#[cfg(feature = "http")]
pub(crate) use {
    builder::Auditor,
    engine::{Deferred, clear_ambient_cache},
    verdict::Proofs,
    voter::{AUTHENTICATED, PUBLIC, RECENTLY, SECOND_FACTOR, VERY_RECENTLY},
    warning::{report_warnings, warn},
};

#[cfg(feature = "expression")]
pub(crate) use {requirement::Requirement, topic::Demand};

#[cfg(feature = "axum")]
pub(crate) use voter::KnownAssurance;

#[cfg(feature = "axum")]
pub(crate) use {engine::CheckNote, forecast::Forecast, voter::ROLE_PREFIX};

#[cfg(any(feature = "console", feature = "profiler"))]
pub(crate) use engine::Overlap;

#[cfg(any(feature = "authentication", feature = "sql"))]
pub(crate) use engine::BoxFuture;
#[cfg(any(feature = "actix-web", feature = "axum"))]
pub(crate) use guard::Refusal;

/// What turning a decision into SQL needs.
#[cfg(feature = "sql")]
pub(crate) mod internals {
    pub(crate) use super::engine::{Audience, Call, Gathering, Question, Verdict};
    #[cfg(any(feature = "console", feature = "testing"))]
    pub(crate) use super::relation::Part;
    pub(crate) use super::relation::{
        Asker, Atom, Check, Condition, Cycle, Database, Hop, Plan, Remainder, Remembered, Row, Set,
        SetId, Shape, Start, THE_USER, key_text, row_name,
    };
    pub(crate) use super::rule::key::{Enabled, Key, KeyColumn, Table};
    #[cfg(all(feature = "sql", any(feature = "time", feature = "chrono")))]
    pub(crate) use super::rule::time::{Time, TimeKind};
    pub(crate) use super::rule::{
        AnyRule, Clause, ForeignKey, Formula, KeyKind, Nested, Parts, TOO_DEEP, TestKind,
    };
    #[cfg(any(feature = "sqlite", feature = "postgres", feature = "mysql"))]
    pub(crate) use super::{fields::check_change, filtered::try_filter_in_call};
}

/// This module's share of `__private`.
pub(crate) mod generated {
    pub use super::builder::{LinkedVoter, Wiring};
    pub use super::engine::{
        MethodIndex, attribute_for, attribute_on, demand, demand_on, literal, literal_at,
    };
    pub use super::fields::{
        FieldAnswers, FieldQuestions, GuardedField, LinkedField, Unguarded, is_default,
    };
    pub use super::guard::{
        __ASSIZE_IS_NEVER_AMBIENT, __ASSIZE_MAY_BE_AMBIENT, __assize_named, __assize_unnamed,
        Entered, OtherParameter, Parameter, PlainParameter, Probe, Shape, Source, Unnoticed,
        address_of, ambient_security, check, check_async, check_one, enter, erase, erase_shared,
        given, no_security, refusal_quoted_in, refuse, run,
    };
    pub use super::guard_site::{Combine, Demanded, GuardExpression, GuardSite, LinkedGuard};
    pub use super::load::{Extents, Field, OwnsNothing};
    pub use super::rule::column;
    pub use super::rule::key::{Columns, Enabled, Table, key_column};
    /// Imported with a glob, which is never an unused import, so its name must not hide a user's.
    pub mod kinds {
        pub use crate::authorization::rule::key::{KindProbe as __AssizeKind, OtherKind as _};
    }
    pub use super::subject::{NoSubject, target};
    pub use super::support::{listed, with_listed_type, with_trait, with_type_attributes};
    pub use super::traits::{Cast, LinkedTrait};
    pub use super::voter::{
        Generated, Missing, OrdinarySubject, SubjectOfVoter, SubjectProbe, as_trait, as_value,
        as_voter, call, call_any, call_any_veto, call_fallback, compile, constant, is_about,
        of_an_unlisted_type, reader,
    };
}
#[cfg(feature = "expression")]
pub(crate) use voter::is_a_login_fact;
