//! Voters: the traits, what they declare, and the glue for those that `#[voter]` writes.

mod built_in;
mod constant;
mod erased;
mod generated;
mod login_facts;
mod methods;
#[cfg(feature = "sql")]
mod relation_method;
mod signature;
mod subject_probe;

use std::any::{Any, type_name};

use async_trait::async_trait;

#[cfg(feature = "http")]
pub(crate) use built_in::{AUTHENTICATED, PUBLIC, RECENTLY, SECOND_FACTOR, VERY_RECENTLY};
#[cfg(feature = "axum")]
pub(crate) use built_in::{KnownAssurance, built_in_vote};
pub(crate) use built_in::{ROLE_PREFIX, built_in_voters, is_a_login_fact};
pub use constant::constant;
pub use erased::AnyVoter;
pub(crate) use erased::ErasedVoter;
pub use generated::Generated;
pub use methods::{as_trait, as_value, as_voter, compile, is_about, of_an_unlisted_type};
pub use signature::{Missing, call, call_any, call_any_veto, call_fallback, reader};
pub use subject_probe::{OrdinarySubject, SubjectOfVoter, SubjectProbe};

use super::{Context, Support, Vote, VoterInfo};
use crate::BoxError;
use crate::name::short_type_name;

/// A voter, which answers some questions about access.
///
/// [`#[voter]`](macro@crate::voter) implements this trait for you. Implement it by hand when the
/// questions are known only at run time, and pass an instance to
/// [`AuthorizerBuilder::voter`](crate::AuthorizerBuilder::voter). If the voter has to await,
/// implement [`AsyncVoter`] instead.
///
/// ```
/// use std::any::Any;
/// use std::collections::HashMap;
///
/// use assize::{Authorizer, BoxError, Context, Support, Token, Vote, Voter};
///
/// struct FeatureFlags(HashMap<String, bool>);
///
/// impl Voter for FeatureFlags {
///     fn supports(&self) -> Support {
///         Support::attributes(self.0.keys())
///     }
///
///     fn vote(&self, attribute: &str, _: &dyn Any, _: &Context<'_>) -> Result<Vote, BoxError> {
///         Ok(Vote::from(self.0[attribute]))
///     }
/// }
///
/// let flags = FeatureFlags(HashMap::from([("CHAT".into(), true), ("VIDEO".into(), false)]));
/// let guest = Authorizer::builder().voter(flags).build()?.security(Token::anonymous());
/// assert!(guest.is_granted("CHAT", &()));
/// assert!(!guest.is_granted("VIDEO", &()));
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
    fn __generated() -> Option<&'static Generated>
    where
        Self: Sized,
    {
        None
    }
}

/// A [`Voter`] written by hand that has to await. Implement it with
/// [`#[assize::async_trait]`](macro@async_trait).
///
/// ```
/// use std::any::Any;
///
/// use assize::{AsyncVoter, Authorizer, BoxError, Cause, Context, Support, Token, Vote};
/// # async fn is_paid_for(plan: &str) -> std::io::Result<bool> { Ok(plan == "PLAN_BASIC") }
///
/// struct PlanVoter;
///
/// #[assize::async_trait]
/// impl AsyncVoter for PlanVoter {
///     fn supports(&self) -> Support {
///         Support::prefix("PLAN_")
///     }
///
///     async fn vote(
///         &self,
///         attribute: &str,
///         _subject: &(dyn Any + Send + Sync),
///         _cx: &Context<'_>,
///     ) -> Result<Vote, BoxError> {
///         Ok(Vote::from(is_paid_for(attribute).await?))
///     }
/// }
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), BoxError> {
/// let security = Authorizer::builder().voter(PlanVoter).build()?.security(Token::anonymous());
/// assert!(security.is_granted_async("PLAN_BASIC", &()).await);
///
/// // A synchronous check cannot ask this voter.
/// assert_eq!(security.decide("PLAN_BASIC", &()).cause(), Some(Cause::Failed));
/// # Ok(())
/// # }
/// ```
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
