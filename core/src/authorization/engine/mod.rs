//! From a question to the voters that it concerns, and from their replies to a verdict.

mod ambient;
mod attribute;
mod authorizer;
mod ballots;
mod call;
mod check_note;
mod context;
mod count;
mod coverage;
mod explain;
mod fallback;
mod fast;
mod findings;
#[cfg(feature = "sql")]
mod gather;
mod group;
mod index;
mod list;
#[cfg(feature = "sql")]
mod merged_checks;
mod method;
mod other_user;
#[cfg(any(feature = "console", feature = "profiler"))]
mod overlaps;
mod question;
mod refusal;
#[cfg(feature = "sql")]
mod related;
mod reply;
mod security;
mod shared;
mod table;
mod vetoes;
mod waiting;
mod whole_rule;
mod wrapped;

use super::support::Route;
pub(crate) use super::verdict::{Denial, Verdict};
#[cfg(feature = "http")]
pub(crate) use ambient::{Deferred, clear_ambient_cache};
pub(crate) use ambient::{current_deferred, with_current};
pub(crate) use attribute::{Asked, Named};
pub use attribute::{
    AttributeFor, TypedAttribute, attribute_for, attribute_on, demand, demand_on, literal,
    literal_at,
};
pub use authorizer::Authorizer;
pub(crate) use authorizer::Frozen;
pub(crate) use call::Call;
pub(crate) use check_note::CheckNote;
pub use context::Context;
pub(crate) use count::Count;
pub(crate) use coverage::{Coverage, CoverageIndex};
pub(crate) use fast::Progress;
pub(crate) use findings::Findings;
#[cfg(feature = "sql")]
pub(crate) use gather::{Audience, Gathering};
#[cfg(feature = "sql")]
pub(crate) use merged_checks::NO_DATABASE;
pub(crate) use vetoes::Vetoes;

pub(crate) use group::Binding;
pub use index::MethodIndex;
pub(crate) use list::{Item, OnFailure, Repeated, verdicts};
pub(crate) use method::{Arguments, BoxFuture, Code, Instance, Method, Outcome, Signature};
#[cfg(any(feature = "console", feature = "profiler"))]
pub(crate) use overlaps::Overlap;
pub(crate) use question::Question;
pub(crate) use reply::Reply;
pub use security::Security;
use shared::SharedReplies;
pub(crate) use table::Table;
pub(crate) use waiting::Eventual;
