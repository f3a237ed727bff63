use std::fmt;

use assize::{AttributeFor, Subject};
use async_graphql::{Context, Guard, Result};

/// A guard for async-graphql's own `guard` option, which a field of a `SimpleObject` needs.
///
/// ```
/// use assize::Subject;
/// use assize_graphql::Granted;
///
/// #[derive(Subject, async_graphql::SimpleObject)]
/// struct Patient {
///     name: String,
///     #[graphql(guard = r#"Granted::new("READ_CHART", self)"#)]
///     diagnosis: Option<String>,
/// }
/// ```
///
/// Unlike `#[is_granted]`, it is not seen by the audit at start-up. A voter's constant, such as
/// `PatientVoter::READ_CHART`, lets the compiler find a misspelt attribute.
pub struct Granted<'a, A, S: ?Sized> {
    attribute: A,
    subject: &'a S,
}

impl<'a, A, S: ?Sized> Granted<'a, A, S> {
    /// Pass `&()` for no subject.
    pub fn new(attribute: A, subject: &'a S) -> Self {
        Self { attribute, subject }
    }
}

impl<A, S> Guard for Granted<'_, A, S>
where
    A: AttributeFor<S::Target> + Clone + Send + Sync,
    S: Subject<Target: Send + Sync> + Sync + ?Sized,
{
    async fn check(&self, _: &Context<'_>) -> Result<()> {
        let security = assize::__private::ambient_security().await?;
        Ok(security
            .deny_unless_granted_async(self.attribute.clone(), self.subject)
            .await?)
    }
}

impl<A: fmt::Debug, S: ?Sized> fmt::Debug for Granted<'_, A, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Granted")
            .field("attribute", &self.attribute)
            .finish_non_exhaustive()
    }
}
