//! Gathers voters and settings, audits them, and freezes them into an authorizer.

mod audit;
mod error;
mod linked;
#[cfg(feature = "sql")]
mod relations;
mod warnings;

use std::any::{Any, TypeId, type_name};
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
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
use super::warning::report_warnings;
use super::{AnyVoter, Authorizer, CountVotes, GuardInfo, Observer};
use crate::identity::RoleHierarchy;
use crate::name::{Attribute, names};

/// Collects the voters and the settings of an [`Authorizer`].
///
/// ```
/// use assize::Strategy;
/// use assize::prelude::*;
/// # #[derive(User)]
/// # struct Account { #[user(identifier)] name: String }
/// # #[derive(Subject)]
/// # struct Post { author: String }
/// # #[voter(attrs = ["EDIT"], subject = Post)]
/// # struct PostVoter;
/// # impl PostVoter {
/// #     fn can_edit(&self, user: &Account, post: &Post) -> bool { user.name == post.author }
/// # }
///
/// let authorizer = Authorizer::builder()
///     .role_hierarchy([("ROLE_ADMIN", ["ROLE_EDITOR"])])
///     .strategy(Strategy::Unanimous)
///     .build()?;
///
/// // The builder has found the struct that is marked `#[voter]`.
/// assert!(authorizer.voters().any(|voter| voter.name() == "PostVoter"));
///
/// // A manual authorizer has only the built-in voters and those that you give it.
/// let alone = Authorizer::manual().voter(PostVoter).build()?;
/// assert_eq!(alone.voters().len(), 3);
/// # Ok::<(), assize::BuildError>(())
/// ```
///
/// # Voters in other crates
///
/// A [`#[voter]`](macro@crate::voter) is registered when its crate is linked into the program, so
/// these pages call it a *linked* voter. Rust does not link a dependency that the program never
/// names. The voters of such a crate are absent, and **a missing denial can let people in**. Name
/// its voters with [`require`](Self::require).
///
/// A linker for C also drops voters from a `staticlib`, which `require` detects and cannot prevent.
/// Link the library whole: `-Wl,--whole-archive libapp.a -Wl,--no-whole-archive`.
///
/// # In doctests
///
/// Rustdoc links the doctests of a crate into one program, where they see each other's voters and
/// guards. Mark such doctests `standalone_crate`, or use [`Authorizer::manual`] in all of them.
#[must_use]
pub struct AuthorizerBuilder {
    uses_linked: bool,
    given: Vec<ErasedVoter>,
    left_out: BTreeMap<TypeId, &'static str>,
    disabled: BTreeMap<TypeId, &'static str>,
    refuses_ambient_guards: bool,
    denies_warnings: bool,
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
    #[cfg(feature = "sql")]
    pub(crate) database: Option<Arc<dyn super::relation::Database>>,
}

impl Authorizer {
    /// Starts with the built-in voters and every `#[voter]` that is linked into the program.
    /// [`build`](AuthorizerBuilder::build) then checks that they can answer every guard.
    pub fn builder() -> AuthorizerBuilder {
        AuthorizerBuilder::linked()
    }

    /// Starts with the built-in voters alone, and does not check the guards. Use it in tests, and
    /// on targets that run no constructors before `main`, where voters cannot register themselves.
    pub fn manual() -> AuthorizerBuilder {
        AuthorizerBuilder::manual()
    }
}

impl AuthorizerBuilder {
    pub(super) fn manual() -> Self {
        Self {
            uses_linked: false,
            given: Vec::new(),
            left_out: BTreeMap::new(),
            disabled: BTreeMap::new(),
            refuses_ambient_guards: false,
            denies_warnings: false,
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
            #[cfg(feature = "sql")]
            database: None,
        }
    }

    pub(super) fn linked() -> Self {
        Self {
            uses_linked: true,
            ..Self::manual()
        }
    }

    /// Adds a voter. If a linked voter has the same type, the first instance that you give takes
    /// its place. Any other instance is asked after the linked voters of the same priority.
    pub fn voter<Kind>(mut self, voter: impl AnyVoter<Kind>) -> Self {
        self.given.push(voter.erase());
        self
    }

    /// Leaves out the linked voter of this type. The build fails if a guard then has no voter, and
    /// [`disable`](Self::disable) is for that case.
    pub fn without<V: Any>(mut self) -> Self {
        self.left_out.insert(TypeId::of::<V>(), type_name::<V>());
        self
    }

    /// Disables the linked voter of this type. Use it in a program that links guards which need the
    /// voter but never calls them, such as a worker. The voter's fields need not be
    /// [provided](Self::provide).
    ///
    /// Each question that it would have been asked is refused with
    /// [`Cause::Failed`](crate::Cause::Failed), whatever the other voters say.
    pub fn disable<V: Any>(mut self) -> Self {
        self.disabled.insert(TypeId::of::<V>(), type_name::<V>());
        self
    }

    /// Fails the build if any guard in the program may check the
    /// [ambient](crate::Security::scope) `Security`, and lists those guards.
    ///
    /// Use it in a program with a pool of threads that steal work, such as rayon's. A thread that
    /// waits in one user's scope may run another user's work there, and nothing can tell.
    pub fn refuse_ambient_guards(mut self) -> Self {
        self.refuses_ambient_guards = true;
        self
    }

    /// Fails the build unless a voter of this type is present. Naming it also links its crate.
    pub fn require<V: Any>(mut self) -> Self {
        self.required.push((TypeId::of::<V>(), type_name::<V>()));
        self
    }

    /// Gives a clone of `value` to every field of type `T` in the linked voters. Providing the same
    /// type twice fails the build.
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

    /// Grants access when every voter abstains, **and when no voter handles the question**. It is
    /// off by default. A nested check that no voter handles still refuses.
    pub fn allow_if_all_abstain(mut self, allow: bool) -> Self {
        self.counting.allow_if_all_abstain = allow;
        self
    }

    /// Grants access on a tie under [`Strategy::Consensus`](crate::Strategy::Consensus). It is off
    /// by default.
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

    /// Lists the roles that exist. The build then fails if a guard names a role that is neither in
    /// this list nor in the hierarchy.
    pub fn known_roles(mut self, roles: impl IntoIterator<Item: Attribute>) -> Self {
        self.known_roles
            .get_or_insert_default()
            .extend(names(roles));
        self
    }

    /// Lists the attributes that a `fallback` or `prefix` voter knows, such as the rows of a table
    /// of permissions. The build then fails if a guard or an access rule names another. A `prefix`
    /// voter is held to the list only if some name in the list starts with its prefix.
    ///
    /// The list does not limit what can be asked at run time.
    pub fn known_attributes(mut self, attributes: impl IntoIterator<Item: Attribute>) -> Self {
        self.known_attributes
            .get_or_insert_default()
            .extend(names(attributes));
        self
    }

    /// Makes each warning an error of [`build`](Self::build). It does the same for the warnings
    /// about access rules, routes and a `security.yaml` that are used with this authorizer.
    ///
    /// Without it, a warning is logged through `tracing`, or written to standard error if no
    /// subscriber wants it. A later release may add warnings. These are the builder's own:
    ///
    /// - A veto names an attribute that no other voter handles, so it may be misspelt.
    /// - [`without`](Self::without) names a type that is no linked voter.
    /// - The role hierarchy has a cycle.
    /// - A voter that is no veto lists a role.
    /// - A guard's attribute reads like an expression, as `"ROLE_A or ROLE_B"` does.
    pub fn deny_warnings(mut self) -> Self {
        self.denies_warnings = true;
        self
    }

    #[cfg(feature = "yaml")]
    pub(crate) fn denies_warnings(&self) -> bool {
        self.denies_warnings
    }

    /// Adds an [`Observer`], which is told of every decision. Each check then costs as much as
    /// [`decide`](crate::Security::decide).
    pub fn observer(mut self, observer: impl Observer) -> Self {
        self.observers.push(Arc::new(observer));
        self
    }

    /// Names the database that [`condition`](crate::Security::condition) writes SQL for.
    /// Needs feature `sql`.
    ///
    /// You must call it for a rule on times in SQLite, and for a `Uuid` in a text column in MySQL.
    /// Otherwise those databases refuse the query.
    #[cfg(feature = "sql")]
    pub fn sql_dialect(mut self, dialect: super::SqlDialect) -> Self {
        self.sql_dialect = Some(dialect);
        self
    }

    /// Creates the voters, looks for mistakes in the set-up, and returns the authorizer. This
    /// search for mistakes is called the *audit*.
    ///
    /// The audit also [warns](Self::deny_warnings) of what is probably a mistake.
    /// [`Authorizer::voters`] and [`Authorizer::guards`] list what was found.
    ///
    /// # Errors
    ///
    /// One [`BuildError`] lists every problem. These are the problems with voters:
    ///
    /// - A field has a type that was not [provided](Self::provide), or a type was provided twice.
    /// - A `manual` voter was not given, or a [required](Self::require) voter is absent.
    /// - A voter was both given and [left out](Self::without).
    /// - A voter has `subject = dyn Trait`, and no subject is marked with that trait, or its `types`
    ///   are not those that are marked.
    /// - A voter has an empty prefix, lists an attribute twice, or has a pointer such as
    ///   `Arc<Post>` as its type of subject.
    /// - The type of a `#[voter]`'s subject has another type as its
    ///   [`Target`](crate::Subject::Target), so the voter would never be asked.
    /// - The subject is a text such as `String`, and a method for one attribute takes a `&str` but
    ///   not the subject. That parameter would be the attribute.
    ///
    /// These are the problems with guards, which [`Authorizer::manual`] does not look for. Each is
    /// reported with the guard's file and line.
    ///
    /// - No voter handles the guard's attribute. The error suggests the nearest name. The type of
    ///   the subject is checked too if the guard uses a voter's constant, has a `subject_type`, or
    ///   has no subject.
    /// - The guard is on a plain `fn`, and its attribute is sure to need an async voter.
    /// - The guard's expression has a mistake.
    /// - The guard names something outside [`known_roles`](Self::known_roles) or
    ///   [`known_attributes`](Self::known_attributes), if you gave those lists.
    ///
    /// The attributes of [guarded fields](derive@crate::Subject#guarded-fields) are checked as those
    /// of guards are.
    pub fn build(self) -> Result<Authorizer, BuildError> {
        let Self {
            given,
            mut problems,
            mut known_roles,
            counting,
            ..
        } = self;
        let contradicted = given.iter().filter(|voter| {
            self.left_out.contains_key(&voter.type_id) || self.disabled.contains_key(&voter.type_id)
        });
        problems.extend(
            contradicted.map(|voter| Problem::GivenAndLeftOut(voter.info.name().to_owned())),
        );

        let mut voters = linked::disable(&self.disabled, &mut problems);
        let mut absent = self.disabled;
        absent.extend(&self.left_out);
        if self.uses_linked {
            voters.extend(linked::gather(
                given,
                &absent,
                &self.provided,
                &mut problems,
            ));
        } else {
            voters.extend(given);
        }
        let built_in = built_in_voters(&voters);
        voters.splice(..0, built_in);
        // Stable, so ties stay as gathered: built-in, linked by name, then given in call order.
        // A disabled voter goes before any whose grant would end the count.
        voters.sort_by_key(|voter| {
            Reverse((
                voter.info.is_veto(),
                voter.is_disabled,
                voter.info.priority(),
            ))
        });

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
        // A voter without a binding is dropped here, so its memory may be reused.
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
            #[cfg(feature = "http")]
            denies_warnings: self.denies_warnings,
            has_ambient_guards: GuardInfo::any_may_be_ambient(),
            traits,
            extents,
            known_attributes: self.known_attributes,
            known_roles,
            #[cfg(feature = "http")]
            named_attributes: Default::default(),
            #[cfg(feature = "sql")]
            sql_dialect: self
                .sql_dialect
                .or(self.database.as_ref().map(|it| it.dialect())),
            #[cfg(feature = "sql")]
            database: self.database,
        };
        let authorizer = Authorizer(Arc::new(frozen));
        problems.extend(audit::guards(&authorizer.0));
        problems.extend(audit::fields(&authorizer.0));
        if self.refuses_ambient_guards {
            problems.extend(audit::ambient_guards());
        }
        let mut warnings = warnings::of(&authorizer.0, &self.hierarchy);
        #[cfg(feature = "sql")]
        relations::audit(&authorizer, &mut problems, &mut warnings);
        let unlinked = self
            .left_out
            .iter()
            .filter(|(type_id, _)| !linked::is_linked(**type_id));
        warnings.extend(unlinked.map(|(_, name)| {
            format!("`.without::<{name}>()` leaves nothing out, because that is no linked voter")
        }));
        problems.extend(
            report_warnings(warnings, self.denies_warnings)
                .into_iter()
                .map(Problem::Warning),
        );
        BuildError::unless_empty(problems).map(|()| authorizer)
    }
}

impl fmt::Debug for AuthorizerBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AuthorizerBuilder")
            .field("given", &self.given)
            .finish_non_exhaustive()
    }
}
