//! A file that has been read.

use std::fmt;

use super::read::{Reading, Summary};
use super::text::{Node, Source};
use super::{Bindings, ConfigError, Finding};
use crate::authorization::AuthorizerBuilder;
use crate::authorization::report_warnings;
use crate::http::SecurityLayerBuilder;

/// A file that is sound, with its placeholders resolved.
///
/// ```
/// use assize::config::Loader;
///
/// let yaml = "
/// security:
///     access_control:
///         - { path: ^/admin, roles: ROLE_USER }
///         - { path: ^/admin/users, roles: ROLE_ADMIN }
/// ";
/// let config = Loader::new().load("security.yaml", yaml)?;
///
/// // The file loads, but its first rule takes every request that was meant for the second.
/// assert_eq!(config.warnings().len(), 1);
/// assert_eq!(config.warnings()[0].line(), Some(5));
/// # Ok::<(), assize::BoxError>(())
/// ```
///
/// `Display` prints its options in a stable form, with secrets masked.
pub struct Config {
    pub(super) source: Source,
    pub(super) security: Node,
    pub(super) kernel_secret: Option<String>,
    pub(super) summary: Summary,
}

impl Config {
    /// What the application must bind, each as `kind name`, where the kind is a method of [`Bindings`].
    pub fn names_to_bind(&self) -> impl ExactSizeIterator<Item = &str> {
        self.summary.unbound.iter().map(String::as_str)
    }

    /// What is allowed but probably not meant, such as a rule that can never match.
    pub fn warnings(&self) -> &[Finding] {
        &self.summary.warnings
    }

    /// The warnings, and then each place where the file means something else to Symfony.
    pub(crate) fn remarks(&self) -> impl Iterator<Item = &Finding> {
        self.warnings().iter().chain(&self.summary.differences)
    }

    /// The remarks, and then each default that differs from Symfony's, in the file's order.
    #[cfg(feature = "console")]
    pub(crate) fn remarks_and_notes(&self) -> impl Iterator<Item = &Finding> {
        self.remarks().chain(&self.summary.notes)
    }

    /// Builds the authorizer, and gives the layer's builder with the file's options set. Add what
    /// the file does not hold, such as stores, and build it. Warnings are logged, unless
    /// the builder [denies](AuthorizerBuilder::deny_warnings) them.
    ///
    /// # Errors
    ///
    /// Every name that is not bound, or else the authorizer's problems.
    pub fn layer(
        &self,
        authorizer: AuthorizerBuilder,
        bindings: &Bindings,
    ) -> Result<SecurityLayerBuilder, ConfigError> {
        let denied = report_warnings(
            self.remarks().cloned().collect(),
            authorizer.denies_warnings(),
        );
        if !denied.is_empty() {
            return Err(ConfigError::new(denied));
        }
        let reading = Reading::new(&self.source, bindings);
        let plan = reading.security(&self.security, self.kernel_secret.as_deref());
        reading.finish_bound()?;
        plan.apply(authorizer)
            .map_err(|error| ConfigError::new(error.problems().map(Finding::nowhere).collect()))
    }

    /// The layer with a stand-in for whatever must be bound. Its matchers match everything.
    #[cfg(feature = "console")]
    pub(crate) fn dry_run(
        &self,
        is_https: bool,
    ) -> Result<crate::http::SecurityLayer, crate::BuildError> {
        Reading::new(&self.source, &Bindings::new())
            .security(&self.security, None)
            .dry_run(is_https, true)
    }
}

impl fmt::Display for Config {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.summary
            .options
            .iter()
            .try_for_each(|line| writeln!(f, "{line}"))
    }
}

impl fmt::Debug for Config {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(&self.summary.options).finish()
    }
}
