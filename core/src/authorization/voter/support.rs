use std::any::Any;
use std::fmt;

use crate::name::{Attribute, Quoted};
use crate::name::{SubjectType, names};

/// The questions that a voter is asked, and its place among the other voters.
/// The methods mirror the arguments of [`#[voter]`](macro@crate::voter).
#[derive(Clone, Debug)]
#[must_use]
pub struct Support {
    attributes: Vec<String>,
    /// Empty for `any`.
    prefix: Option<String>,
    subject: Option<&'static SubjectType>,
    priority: i32,
    pub(super) is_veto: bool,
    /// It ignores the subject, or says when it needs one.
    pub(super) can_do_without_a_subject: bool,
    /// An empty prefix is more likely a missing setting than a wish for `any`.
    has_empty_prefix: bool,
}

impl Support {
    fn new(attributes: Vec<String>, prefix: Option<String>) -> Self {
        Self {
            attributes,
            prefix,
            subject: None,
            priority: 0,
            is_veto: false,
            can_do_without_a_subject: false,
            has_empty_prefix: false,
        }
    }

    /// Exactly these attributes.
    pub fn attributes(attributes: impl IntoIterator<Item: Attribute>) -> Self {
        Self::new(names(attributes).collect(), None)
    }

    /// Every attribute that starts with `prefix`. An empty one fails the build.
    pub fn prefix(prefix: &str) -> Self {
        Self {
            has_empty_prefix: prefix.is_empty(),
            ..Self::new(Vec::new(), Some(prefix.to_owned()))
        }
    }

    /// Every attribute. For the audit, such a voter handles none of them.
    pub fn any() -> Self {
        Self::new(Vec::new(), Some(String::new()))
    }

    /// Only subjects of this type. Without it, the voter is asked whatever the subject.
    pub fn subject<S: Any>(mut self) -> Self {
        self.subject = Some(SubjectType::of::<S>());
        self
    }

    /// Higher is asked first. The default is 0.
    pub fn priority(mut self, priority: i32) -> Self {
        self.priority = priority;
        self
    }

    /// Asked before the others. A denial refuses under every strategy; anything else abstains.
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

    /// Whether a voter with this support is asked that question.
    pub(crate) fn includes(&self, attribute: &str, subject: &dyn Any) -> bool {
        self.subject
            .is_none_or(|supported| supported.id == subject.type_id())
            && self.includes_attribute(attribute)
    }

    fn includes_attribute(&self, attribute: &str) -> bool {
        self.attributes.iter().any(|name| name == attribute)
            || self
                .prefix
                .as_deref()
                .is_some_and(|prefix| attribute.starts_with(prefix))
    }

    pub(super) fn position(&self, attribute: &str) -> Option<usize> {
        self.attributes.iter().position(|name| name == attribute)
    }
}

/// [`Support::attributes`], compiled once and not for each generated voter.
pub fn listed(attributes: &[&str]) -> Support {
    Support::attributes(attributes)
}

/// A voter as [`Authorizer::voters`](crate::Authorizer::voters) lists it. `Display` gives one line.
#[derive(Debug)]
pub struct VoterInfo {
    pub(super) name: String,
    pub(super) support: Support,
    pub(super) is_async: bool,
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

    #[cfg(feature = "sql")]
    pub(crate) fn can_do_without_a_subject(&self) -> bool {
        self.support.can_do_without_a_subject
    }

    pub(crate) fn is_asked_about(&self, attribute: &str) -> bool {
        self.support.includes_attribute(attribute)
    }

    pub(crate) fn has_empty_prefix(&self) -> bool {
        self.support.has_empty_prefix
    }

    /// Whether its questions count as handled. `any` and `veto` voters would hide every misspelling.
    pub(crate) fn covers(&self) -> bool {
        !self.is_veto() && self.prefix() != Some("")
    }
}

impl fmt::Display for VoterInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: ", self.name)?;
        match self.prefix() {
            Some("") => f.write_str("any attribute")?,
            Some(prefix) => write!(f, "prefix {}", Quoted(prefix))?,
            None => write!(f, "{:?}", self.support.attributes)?,
        }
        if let Some(subject) = self.subject_type() {
            write!(f, " on {subject}")?;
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
