use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use super::Table;
use crate::authorization::load::Extents;
use crate::authorization::strategy::Counting;
use crate::authorization::traits::Traits;
use crate::authorization::{GuardInfo, Security, VoterInfo};
use crate::identity::{RoleHierarchy, Token};

/// All the voters of an application, with its role hierarchy and its way of counting votes.
///
/// Build one at start-up, and then make a [`Security`] from it for each request or job. It cannot
/// be changed once it is built. It is cheap to clone, and threads can share it.
///
/// ```
/// use assize::prelude::*;
/// # #[derive(User)]
/// # struct Account { #[user(identifier)] name: String }
///
/// let authorizer = Authorizer::builder().build()?;
///
/// let guest = authorizer.security(Token::anonymous());
/// let reader = authorizer.security(Token::authenticated(Account { name: "reader".into() }));
/// assert!(!guest.is_granted("IS_AUTHENTICATED", &()));
/// assert!(reader.is_granted("IS_AUTHENTICATED", &()));
/// # Ok::<(), assize::BuildError>(())
/// ```
///
/// Every authorizer has two built-in voters. One grants an attribute that starts with `ROLE_` to
/// the users who have that role. The other answers `IS_AUTHENTICATED` and the similar attributes
/// that are listed under [`Token`].
#[derive(Clone)]
pub struct Authorizer(pub(crate) Arc<Frozen>);

/// What the builder has put together, shared by every clone of an [`Authorizer`].
pub(crate) struct Frozen {
    pub(crate) table: Table,
    pub(crate) counting: Counting,
    pub(crate) hierarchy: RoleHierarchy,
    pub(crate) voters: Vec<Arc<VoterInfo>>,
    pub(crate) observers: Vec<Arc<dyn crate::authorization::Observer>>,
    pub(crate) traits: Traits,
    pub(crate) extents: Extents,
    /// Whether attributes are checked at start-up, which needs the voters linked into the program.
    pub(crate) is_audited: bool,
    #[cfg(feature = "http")]
    pub(crate) denies_warnings: bool,
    pub(crate) has_ambient_guards: bool,
    pub(crate) known_attributes: Option<BTreeSet<String>>,
    pub(crate) known_roles: Option<BTreeSet<String>>,
    #[cfg(feature = "http")]
    pub(crate) named_attributes: std::sync::OnceLock<BTreeSet<String>>,
    #[cfg(feature = "sql")]
    pub(crate) sql_dialect: Option<crate::authorization::SqlDialect>,
    #[cfg(feature = "sql")]
    pub(crate) database: Option<Arc<dyn crate::authorization::relation::Database>>,
}

impl Authorizer {
    /// Binds this authorizer to whoever is asking. The user's roles are read here, once.
    pub fn security(&self, token: Token) -> Security {
        Security::new(self.clone(), token, None, None)
    }

    /// This authorizer's voters, in the order in which they are asked.
    pub fn voters(&self) -> impl ExactSizeIterator<Item = &VoterInfo> {
        self.0.voters.iter().map(Arc::as_ref)
    }

    /// Every guard linked into the program, by file and line.
    pub fn guards(&self) -> impl ExactSizeIterator<Item = GuardInfo> + use<> {
        GuardInfo::linked().into_iter()
    }

    /// The hierarchy given to the builder.
    pub fn role_hierarchy(&self) -> &RoleHierarchy {
        &self.0.hierarchy
    }
}

impl fmt::Debug for Authorizer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let voters: Vec<_> = self.voters().map(VoterInfo::name).collect();
        f.debug_struct("Authorizer")
            .field("voters", &voters)
            .finish_non_exhaustive()
    }
}
