//! Gathers voters and settings, audits them, and freezes them into an authorizer.

mod audit;
mod error;
mod linked;

use std::any::{Any, TypeId, type_name};
use std::cmp::Reverse;
use std::collections::{BTreeSet, HashSet};
use std::fmt;
use std::sync::Arc;

#[cfg(feature = "http")]
pub(crate) use audit::Auditor;
pub use error::BuildError;
#[cfg(feature = "password")]
pub(crate) use error::{Place, PlacedProblem};
pub use linked::{LinkedVoter, Wiring};

use self::error::Problem;
use self::linked::Provided;
use super::engine::Frozen;
use super::engine::Table;
use super::load::Extents;
use super::strategy::Counting;
use super::traits::Traits;
use super::voter::{ErasedVoter, built_in_voters};
use super::{AnyVoter, Authorizer, CountVotes, GuardInfo, Observer};
use crate::identity::RoleHierarchy;
use crate::name::{Attribute, names};

/// Made by [`Authorizer::builder`] or [`Authorizer::manual`].
#[must_use]
pub struct AuthorizerBuilder {
    uses_linked: bool,
    given: Vec<ErasedVoter>,
    left_out: HashSet<TypeId>,
    required: Vec<(TypeId, &'static str)>,
    provided: Provided,
    counting: Counting,
    hierarchy: Vec<(String, Vec<String>)>,
    known_roles: Option<BTreeSet<String>>,
    known_attributes: Option<BTreeSet<String>>,
    observers: Vec<Arc<dyn Observer>>,
    problems: Vec<Problem>,
    #[cfg(feature = "sql")]
    sql_dialect: Option<super::SqlDialect>,
}

impl Authorizer {
    /// Starts from the built-in voters and every `#[voter]` linked into the program.
    /// [`build`](AuthorizerBuilder::build) audits every linked guard against them.
    pub fn builder() -> AuthorizerBuilder {
        AuthorizerBuilder::linked()
    }

    /// Starts from the built-in voters alone, and audits no guard: for tests, and for targets
    /// that run no constructors before `main`.
    pub fn manual() -> AuthorizerBuilder {
        AuthorizerBuilder::manual()
    }
}

impl AuthorizerBuilder {
    pub(super) fn manual() -> Self {
        Self {
            uses_linked: false,
            given: Vec::new(),
            left_out: HashSet::new(),
            required: Vec::new(),
            provided: Provided::new(),
            counting: Counting::default(),
            hierarchy: Vec::new(),
            known_roles: None,
            known_attributes: None,
            observers: Vec::new(),
            problems: Vec::new(),
            #[cfg(feature = "sql")]
            sql_dialect: None,
        }
    }

    pub(super) fn linked() -> Self {
        Self {
            uses_linked: true,
            ..Self::manual()
        }
    }

    /// Uses this instance in place of the linked voter of its type. Any other voter, and any
    /// further instance of one type, is added after the linked voters of its priority.
    pub fn voter<Kind>(mut self, voter: impl AnyVoter<Kind>) -> Self {
        self.given.push(voter.erase());
        self
    }

    /// Leaves out the linked voter of this type.
    pub fn without<V: Any>(mut self) -> Self {
        self.left_out.insert(TypeId::of::<V>());
        self
    }

    /// Fails the build unless a voter of this type is present. Naming it also links its crate.
    pub fn require<V: Any>(mut self) -> Self {
        self.required.push((TypeId::of::<V>(), type_name::<V>()));
        self
    }

    /// Supplies every field of type `T` in the linked voters with a clone of `value`.
    /// Providing one type twice fails the build.
    pub fn provide<T: Clone + Send + Sync + 'static>(mut self, value: T) -> Self {
        if !self.provided.insert(value) {
            self.problems.push(Problem::ProvidedTwice(type_name::<T>()));
        }
        self
    }

    /// How votes are counted: a [`Strategy`](crate::Strategy), or your own [`CountVotes`].
    pub fn strategy(mut self, strategy: impl CountVotes) -> Self {
        self.counting.set_strategy(strategy);
        self
    }

    /// Grants when every voter abstains, **and when no voter handles the question**.
    /// Off by default.
    pub fn allow_if_all_abstain(mut self, allow: bool) -> Self {
        self.counting.allow_if_all_abstain = allow;
        self
    }

    /// Grants a tie under [`Strategy::Consensus`](crate::Strategy::Consensus). Off by default.
    pub fn allow_if_equal_granted_denied(mut self, allow: bool) -> Self {
        self.counting.allow_if_equal_granted_denied = allow;
        self
    }

    /// Adds pairs of a role and the roles that it includes.
    pub fn role_hierarchy<R, I>(mut self, pairs: impl IntoIterator<Item = (R, I)>) -> Self
    where
        R: Attribute,
        I: IntoIterator<Item: Attribute>,
    {
        let pairs = pairs
            .into_iter()
            .map(|(role, included)| (role.name().to_owned(), names(included).collect()));
        self.hierarchy.extend(pairs);
        self
    }

    /// Makes the audit refuse a role that is neither among these nor in the hierarchy.
    pub fn known_roles(mut self, roles: impl IntoIterator<Item: Attribute>) -> Self {
        self.known_roles
            .get_or_insert_default()
            .extend(names(roles));
        self
    }

    /// The attributes that a `fallback` or `prefix` voter knows, such as the rows of a table of
    /// permissions. The audit then refuses a guard or a rule that names another.
    ///
    /// It does not limit what can be asked at run time.
    pub fn known_attributes(mut self, attributes: impl IntoIterator<Item: Attribute>) -> Self {
        self.known_attributes
            .get_or_insert_default()
            .extend(names(attributes));
        self
    }

    /// Adds an observer. Every check then builds its explanation, as [`decide`](crate::Security::decide) does.
    pub fn observer(mut self, observer: impl Observer) -> Self {
        self.observers.push(Arc::new(observer));
        self
    }

    /// The database that [`condition`](crate::Security::condition) writes for. SQLite needs it for
    /// a rule on times, and MySQL for a `Uuid` in a text column. Without it they refuse the query.
    #[cfg(feature = "sql")]
    pub fn sql_dialect(mut self, dialect: super::SqlDialect) -> Self {
        self.sql_dialect = Some(dialect);
        self
    }

    /// Wires the voters, freezes the dispatch table and audits it.
    ///
    /// # Errors
    ///
    /// One error that lists every problem found.
    pub fn build(self) -> Result<Authorizer, BuildError> {
        let Self {
            given,
            mut problems,
            mut known_roles,
            counting,
            ..
        } = self;
        let contradicted = given
            .iter()
            .filter(|voter| self.left_out.contains(&voter.type_id));
        problems.extend(
            contradicted.map(|voter| Problem::GivenAndLeftOut(voter.info.name().to_owned())),
        );

        let mut voters = Vec::new();
        if self.uses_linked {
            voters.extend(linked::gather(
                given,
                &self.left_out,
                &self.provided,
                &mut problems,
            ));
        } else {
            voters.extend(given);
        }
        let built_in = built_in_voters(&voters);
        voters.splice(..0, built_in);
        // Stable, so ties stay as gathered: built-in, linked by name, then given in call order.
        voters.sort_by_key(|voter| Reverse((voter.info.is_veto(), voter.info.priority())));

        let hierarchy = RoleHierarchy::new(&self.hierarchy);
        if let Some(known) = &mut known_roles {
            known.extend(names(hierarchy.names()));
        }
        let traits = Traits::linked();
        let bindings = voters
            .iter()
            .flat_map(|voter| voter.bindings(&traits))
            .collect();
        let guards = if self.uses_linked {
            GuardInfo::linked()
        } else {
            Vec::new()
        };
        let guarded = Vec::from_iter(
            guards
                .iter()
                .filter(|guard| !guard.site.has_subject)
                .flat_map(GuardInfo::attributes),
        );
        let expected = hierarchy.names().chain(
            known_roles
                .iter()
                .flatten()
                .chain(&guarded)
                .map(String::as_str),
        );
        let table = Table::new(
            bindings,
            expected,
            self.known_attributes.as_ref(),
            counting.follows_a_lone_vote(),
        );
        problems.extend(audit::voters(&voters, &self.required, &traits));
        // A voter without a binding is dropped here, and its memory is then anyone's.
        let bound = voters
            .iter()
            .filter(|voter| voter.bindings(&traits).next().is_some());
        let extents = Extents::merge(bound.map(|voter| &voter.extents));
        let voters = voters.into_iter().map(|voter| voter.info).collect();
        let frozen = Frozen {
            table,
            counting,
            hierarchy,
            voters,
            observers: self.observers,
            is_audited: self.uses_linked,
            has_ambient_guards: GuardInfo::any_may_be_ambient(),
            traits,
            extents,
            known_attributes: self.known_attributes,
            known_roles,
            #[cfg(feature = "sql")]
            sql_dialect: self.sql_dialect,
        };
        problems.extend(audit::guards(&frozen));
        audit::warn_of_idle_vetoes(&frozen);
        BuildError::unless_empty(problems).map(|()| Authorizer(Arc::new(frozen)))
    }
}

impl fmt::Debug for AuthorizerBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AuthorizerBuilder")
            .field("given", &self.given)
            .finish_non_exhaustive()
    }
}
