use std::any::{Any, TypeId};
use std::fmt;

use crate::authorization::TypeOf;
use crate::authorization::traits::Traits;
use crate::name::{Attribute, Quoted};
use crate::name::{SubjectType, names};

/// The attributes that one binding is asked about.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Route {
    /// The one at this index of all that its voter lists.
    Listed(usize),
    /// `any` is the empty prefix.
    Prefix,
    /// The attributes that no other voter names.
    Fallback,
}

/// Which questions a [`Voter`](trait@crate::Voter) written by hand is asked, and how early.
///
/// Its methods match the arguments of [`#[voter]`](macro@crate::voter). The builder reads it once.
///
/// ```
/// use std::any::Any;
///
/// use assize::prelude::*;
/// use assize::{BoxError, Support, Voter};
///
/// #[derive(Subject)]
/// struct Post {
///     archived: bool,
/// }
/// # #[voter(attrs = ["EDIT"], subject = Post)]
/// # struct PostVoter;
/// # impl PostVoter { fn can_edit(&self, _: Option<&dyn User>) -> bool { true } }
///
/// struct ArchiveVoter;
///
/// impl Voter for ArchiveVoter {
///     fn supports(&self) -> Support {
///         Support::attributes(["EDIT"]).subject::<Post>().veto()
///     }
///
///     fn vote(&self, _: &str, subject: &dyn Any, _: &Context<'_>) -> Result<Vote, BoxError> {
///         let post = subject.downcast_ref::<Post>().ok_or("not a post")?;
///         Ok(if post.archived { Vote::deny() } else { Vote::abstain() })
///     }
/// }
///
/// // Another voter grants "EDIT" on every post.
/// let security = Authorizer::builder().voter(ArchiveVoter).build()?.security(Token::anonymous());
/// assert!(security.is_granted("EDIT", &Post { archived: false }));
/// assert!(!security.is_granted("EDIT", &Post { archived: true }));
/// # Ok::<(), assize::BuildError>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Support {
    pub(super) attributes: Vec<String>,
    /// Empty for `any`.
    prefix: Option<String>,
    is_fallback: bool,
    /// What is asked about a `TypeOf` the subject. Their methods come after all others.
    type_attributes: Vec<String>,
    subject: Option<&'static SubjectType>,
    /// `None` with a subject means that the subject is a trait object.
    type_of: Option<&'static SubjectType>,
    /// For a trait: the types for which its methods were compiled, if they are generic.
    pub(super) listed_types: Vec<&'static SubjectType>,
    priority: i32,
    pub(crate) is_veto: bool,
    /// Whether the voter can be asked about `EverySubject`: it ignores the subject, or replies
    /// `NeedsSubject`.
    pub(crate) can_do_without_a_subject: bool,
    pub(super) mistake: Option<Mistake>,
}

/// What is wrong with a voter, for the builder to report. `Display` follows the voter's name.
#[derive(Clone, Debug)]
pub(crate) enum Mistake {
    /// An empty prefix is more likely a missing setting than a wish for `any`.
    EmptyPrefix,
    /// The `Subject::Target` of the voter's subject is this other type.
    StandsFor(&'static SubjectType),
    /// The subject is a text, and the method for this attribute takes a `&str` but no subject.
    StrForSubject(String),
    /// This type is marked with the voter's trait, but is missing from its `types`.
    UnlistedType(&'static SubjectType),
    /// This type is among the voter's `types`, but is not marked with its trait.
    UnmarkedType(&'static SubjectType),
}

impl fmt::Display for Mistake {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::EmptyPrefix => {
                f.write_str("has an empty prefix; for every attribute, write `Support::any()`")
            }
            Self::StandsFor(target) => write!(
                f,
                "would never be asked, because a check on its subject is about its `Subject::Target`; write `subject = {target}`"
            ),
            Self::UnlistedType(subject) => write!(
                f,
                "is asked about {subject}, which is marked with its trait; add it to `types`"
            ),
            Self::UnmarkedType(subject) => write!(
                f,
                "would never be asked about {subject}, which is among its `types`; put `#[subject(is(...))]` on it"
            ),
            Self::StrForSubject(attribute) => write!(
                f,
                "has a text as its subject, and its method for {} takes a `&str`, which would be the attribute; \
                 take the subject by its own type, such as `&String`",
                Quoted(attribute)
            ),
        }
    }
}

impl Support {
    fn new(attributes: Vec<String>, prefix: Option<String>) -> Self {
        Self {
            attributes,
            prefix,
            is_fallback: false,
            type_attributes: Vec::new(),
            subject: None,
            type_of: None,
            listed_types: Vec::new(),
            priority: 0,
            is_veto: false,
            can_do_without_a_subject: false,
            mistake: None,
        }
    }

    /// Exactly these attributes.
    pub fn attributes(attributes: impl IntoIterator<Item: Attribute>) -> Self {
        Self::new(names(attributes).collect(), None)
    }

    /// Every attribute that starts with `prefix`. An empty one fails the build.
    pub fn prefix(prefix: &str) -> Self {
        Self {
            mistake: prefix.is_empty().then_some(Mistake::EmptyPrefix),
            ..Self::new(Vec::new(), Some(prefix.to_owned()))
        }
    }

    /// Every attribute. Such a voter does not count as handling any of them, so a misspelt
    /// attribute is still reported.
    pub fn any() -> Self {
        Self::new(Vec::new(), Some(String::new()))
    }

    /// Every attribute that no other voter lists or has a prefix for. Use it for permissions that
    /// are named at run time. Abstain on a name that you do not know, so that it is reported as
    /// having no voter.
    pub fn fallback() -> Self {
        Self {
            is_fallback: true,
            ..Self::new(Vec::new(), None)
        }
    }

    /// Only subjects of this type. Without it, the voter is asked whatever the subject.
    ///
    /// A check is about its subject's [`Target`](crate::Subject::Target), so name that type. A voter
    /// for a type that stands for another is never asked.
    pub fn subject<S: Any>(self) -> Self {
        self.about(SubjectType::of::<S>(), SubjectType::of::<TypeOf<S>>())
    }

    pub(super) fn about(
        mut self,
        subject: &'static SubjectType,
        type_of: &'static SubjectType,
    ) -> Self {
        (self.subject, self.type_of) = (Some(subject), Some(type_of));
        self
    }

    /// Higher is asked first. The default is 0.
    pub fn priority(mut self, priority: i32) -> Self {
        self.priority = priority;
        self
    }

    /// Makes the voter a veto, which is asked before the others. Its denial refuses access under
    /// every strategy, and its grant counts as an abstention.
    pub fn veto(mut self) -> Self {
        self.is_veto = true;
        self
    }

    /// Promises that `vote` never looks at the subject, so that one vote can stand for all the rows
    /// of an SQL condition.
    pub fn ignores_subject(mut self) -> Self {
        self.can_do_without_a_subject = true;
        self
    }

    /// Whether it has a method for values of its subject, and not only for the type.
    pub(super) fn is_about_values(&self) -> bool {
        !self.attributes.is_empty() || self.prefix.is_some() || self.is_fallback
    }

    /// For each method in order: what it is asked about, and on which types of subject.
    pub(crate) fn routes(
        &self,
        traits: &Traits,
    ) -> Vec<(Route, Vec<Option<&'static SubjectType>>)> {
        let (values, types) = match (self.subject, self.type_of) {
            (Some(object), None) => traits
                .members(object.id)
                .map(|member| (Some(member.subject), Some(member.type_of)))
                .unzip(),
            (subject, type_of) => (vec![subject], vec![type_of]),
        };
        let listed = self.attributes.len();
        let on_values = (0..listed)
            .map(Route::Listed)
            .chain(self.prefix.as_ref().map(|_| Route::Prefix))
            .chain(self.is_fallback.then_some(Route::Fallback));
        let on_types = (listed..listed + self.type_attributes.len())
            .map(|index| (Route::Listed(index), types.clone()));
        on_values
            .map(|route| (route, values.clone()))
            .chain(on_types)
            .collect()
    }

    fn listed(&self, index: usize) -> Option<&str> {
        self.attributes
            .iter()
            .chain(&self.type_attributes)
            .nth(index)
            .map(String::as_str)
    }

    /// The position of the method that answers this question.
    pub(crate) fn method_for(
        &self,
        attribute: &str,
        subject: TypeId,
        traits: &Traits,
    ) -> Option<usize> {
        self.routes(traits).iter().position(|(route, scopes)| {
            let fits = match route {
                Route::Listed(index) => self.listed(*index) == Some(attribute),
                Route::Prefix => self
                    .prefix
                    .as_ref()
                    .is_some_and(|prefix| attribute.starts_with(prefix)),
                Route::Fallback => true,
            };
            fits && scopes
                .iter()
                .any(|scope| scope.is_none_or(|scope| scope.id == subject))
        })
    }
}

/// For a voter's `type_attrs`.
pub fn with_type_attributes(support: Support, attributes: &[&str]) -> Support {
    Support {
        type_attributes: names(attributes).collect(),
        ..support
    }
}

/// For a voter's `subject = dyn Trait`.
pub fn with_trait<T: ?Sized + 'static>(support: Support) -> Support {
    Support {
        subject: Some(SubjectType::of::<T>()),
        type_of: None,
        ..support
    }
}

/// For each of a voter's `types`.
pub fn with_listed_type<S: Any>(mut support: Support) -> Support {
    support.listed_types.push(SubjectType::of::<S>());
    support
}

/// [`Support::attributes`], compiled once and not for each generated voter.
pub fn listed(attributes: &[&str]) -> Support {
    Support::attributes(attributes)
}

/// A voter as [`Authorizer::voters`](crate::Authorizer::voters) lists it. `Display` gives one line.
#[derive(Debug)]
pub struct VoterInfo {
    pub(crate) name: String,
    pub(crate) support: Support,
    pub(crate) is_async: bool,
    pub(crate) is_built_in: bool,
}

impl VoterInfo {
    /// The voter's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The attributes that it lists. None for a prefix or `any` voter.
    pub fn attributes(&self) -> impl ExactSizeIterator<Item = &str> {
        self.support.attributes.iter().map(String::as_str)
    }

    /// The attributes that it lists for its subject's type as a whole.
    pub fn type_attributes(&self) -> impl ExactSizeIterator<Item = &str> {
        self.support.type_attributes.iter().map(String::as_str)
    }

    /// Whether it answers the attributes that no other voter names.
    pub fn is_fallback(&self) -> bool {
        self.support.is_fallback
    }

    /// Its prefix, if it has one. The prefix of an `any` voter is empty.
    pub fn prefix(&self) -> Option<&str> {
        self.support.prefix.as_deref()
    }

    /// The full name of its subject type, if it has one.
    pub fn subject(&self) -> Option<&'static str> {
        self.subject_type().map(SubjectType::full_name)
    }

    /// Its priority.
    pub fn priority(&self) -> i32 {
        self.support.priority
    }

    /// Whether it is a veto voter.
    #[inline]
    pub fn is_veto(&self) -> bool {
        self.support.is_veto
    }

    /// Whether any of its methods is async.
    pub fn is_async(&self) -> bool {
        self.is_async
    }

    pub(crate) fn subject_type(&self) -> Option<&'static SubjectType> {
        self.support.subject
    }

    pub(crate) fn can_do_without_a_subject(&self) -> bool {
        self.support.can_do_without_a_subject
    }

    pub(crate) fn listed(&self, index: usize) -> Option<&str> {
        self.support.listed(index)
    }

    pub(crate) fn is_for_a_trait(&self) -> bool {
        self.support.subject.is_some() && self.support.type_of.is_none()
    }

    /// Whether its questions count as handled. `any` and `veto` voters would hide every misspelling.
    pub(crate) fn covers(&self) -> bool {
        !self.is_veto() && !self.is_fallback() && self.prefix() != Some("")
    }
}

impl fmt::Display for VoterInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: ", self.name)?;
        match self.prefix() {
            Some("") => f.write_str("any attribute")?,
            Some(prefix) => write!(f, "prefix {}", Quoted(prefix))?,
            None if self.is_fallback() => f.write_str("any attribute without another voter")?,
            None => write!(f, "{:?}", self.support.attributes)?,
        }
        if let Some(subject) = self.subject_type() {
            write!(f, " on {subject}")?;
        }
        if !self.support.type_attributes.is_empty() {
            write!(f, ", {:?} on the type", self.support.type_attributes)?;
        }
        if self.priority() != 0 {
            write!(f, ", priority {}", self.priority())?;
        }
        for (applies, word) in [(self.is_veto(), "veto"), (self.is_async, "async")] {
            if applies {
                write!(f, ", {word}")?;
            }
        }
        Ok(())
    }
}
