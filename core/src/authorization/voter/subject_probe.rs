//! Finds the mistakes in a `#[voter]` that depend on the concrete type of its subject.
//!
//! A constant of `SubjectProbe<S>` resolves to the inherent one if `S` meets its bounds, and
//! otherwise to the default in [`OrdinarySubject`].

use std::any::Any;
use std::marker::PhantomData;
use std::ops::Deref;

use super::methods::Compiled;
use crate::authorization::support::Mistake;
use crate::authorization::{Subject, Support, TypeOf};
use crate::name::SubjectType;

#[derive(Debug)]
#[doc(hidden)]
pub struct SubjectProbe<S>(PhantomData<S>);

#[doc(hidden)]
pub trait OrdinarySubject {
    const TARGET: Option<&'static SubjectType> = None;
    const IS_TEXT: bool = false;
}

impl<S> OrdinarySubject for SubjectProbe<S> {}

impl<S: Subject> SubjectProbe<S> {
    pub const TARGET: Option<&'static SubjectType> = Some(SubjectType::of::<S::Target>());
}

/// For a subject such as `String`, clippy suggests a `&str` parameter. But in a voter's method, a
/// `&str` receives the attribute.
impl<S: Deref<Target: AsRef<str>>> SubjectProbe<S> {
    pub const IS_TEXT: bool = true;
}

#[derive(Debug)]
#[doc(hidden)]
pub struct SubjectOfVoter {
    value: &'static SubjectType,
    type_of: &'static SubjectType,
    target: Option<&'static SubjectType>,
    is_text: bool,
}

impl SubjectOfVoter {
    pub const fn new<S: Any>(target: Option<&'static SubjectType>, is_text: bool) -> Self {
        Self {
            value: SubjectType::of::<S>(),
            type_of: SubjectType::of::<TypeOf<S>>(),
            target,
            is_text,
        }
    }

    pub(super) fn add_to(&self, support: Support, methods: &[Compiled]) -> Support {
        let mut support = support.about(self.value, self.type_of);
        let mut listed = support.attributes.iter().zip(methods);
        if let Some((attribute, _)) =
            listed.find(|(_, method)| self.is_text && method.has_str_but_no_subject)
        {
            support.mistake = Some(Mistake::StrForSubject(attribute.clone()));
        } else if let Some(target) = self.target
            && target.id != self.value.id
            && support.is_about_values()
        {
            support.mistake = Some(Mistake::StandsFor(target));
        }
        support
    }
}
