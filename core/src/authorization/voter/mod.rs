//! Voters: the traits, what they declare, and the glue for those that `#[voter]` writes.

mod built_in;
mod constant;
mod erased;
mod methods;
mod signature;

mod unwired;

use std::any::{Any, type_name};

use async_trait::async_trait;

#[cfg(feature = "http")]
pub(crate) use built_in::PUBLIC;
#[cfg(feature = "axum")]
pub(crate) use built_in::built_in_vote;
pub(crate) use built_in::{ROLE_PREFIX, built_in_voters};
pub use constant::{FirstIndex, constant};
pub use erased::AnyVoter;
pub(crate) use erased::ErasedVoter;
pub use methods::{Methods, as_trait, as_value, vote_by_method};
pub use signature::{Missing, call, call_any, call_any_veto, call_fallback, reader};

pub(crate) use unwired::Unwired;

use super::{Context, Support, Vote, VoterInfo};
use crate::BoxError;
use crate::name::short_type_name;

/// Answers some questions. [`#[voter]`](macro@crate::voter) implements it; write it by hand for a
/// voter that is defined at run time, and pass that to
/// [`AuthorizerBuilder::voter`](crate::AuthorizerBuilder::voter).
///
/// ```
/// use std::any::Any;
/// use assize::{Authorizer, BoxError, Context, Support, Token, Vote, Voter};
///
/// struct FeatureFlags(Vec<String>);
///
/// impl Voter for FeatureFlags {
///     fn supports(&self) -> Support {
///         Support::prefix("FEATURE_")
///     }
///
///     fn vote(&self, attribute: &str, _: &dyn Any, _: &Context<'_>) -> Result<Vote, BoxError> {
///         Ok(self.0.iter().any(|enabled| enabled == attribute).into())
///     }
/// }
///
/// let authorizer = Authorizer::builder().voter(FeatureFlags(vec!["FEATURE_CHAT".into()])).build()?;
/// assert!(authorizer.security(Token::anonymous()).is_granted("FEATURE_CHAT", &()));
/// # Ok::<(), assize::BuildError>(())
/// ```
pub trait Voter: Send + Sync + 'static {
    /// The questions that this voter is asked. Read once, when the authorizer is built.
    fn supports(&self) -> Support;

    /// Votes on a supported question. An error refuses it under every strategy.
    fn vote(&self, attribute: &str, subject: &dyn Any, cx: &Context<'_>) -> Result<Vote, BoxError>;

    /// What decisions and listings call this voter. The name of its type by default.
    fn name(&self) -> String {
        short_type_name(type_name::<Self>())
    }

    /// Lets the dispatch table call a generated voter's methods directly.
    #[doc(hidden)]
    fn __methods(methods: &mut impl Methods<Self>)
    where
        Self: Sized,
    {
        methods::add_vote(methods);
    }

    /// For a generated voter with typed constants: its index, and the one value of a voter without fields.
    #[doc(hidden)]
    fn __constants() -> Option<(&'static FirstIndex, Option<&'static Self>)>
    where
        Self: Sized,
    {
        None
    }

    /// Names the memory that a generated voter's fields own, where its loaders may be.
    #[doc(hidden)]
    fn __contents(&self, _: &mut super::load::Extents) {}
}

/// A hand-written [`Voter`] that awaits. Implement it with [`#[async_trait]`](macro@async_trait).
#[async_trait]
pub trait AsyncVoter: Send + Sync + 'static {
    /// The questions that this voter is asked. Read once, when the authorizer is built.
    fn supports(&self) -> Support;

    /// Votes on a supported question. An error refuses it under every strategy.
    async fn vote(
        &self,
        attribute: &str,
        subject: &(dyn Any + Send + Sync),
        cx: &Context<'_>,
    ) -> Result<Vote, BoxError>;

    /// What decisions and listings call this voter. The name of its type by default.
    fn name(&self) -> String {
        short_type_name(type_name::<Self>())
    }
}

#[cfg(feature = "http")]
pub(crate) use built_in::{RECENTLY, SECOND_FACTOR, VERY_RECENTLY};
