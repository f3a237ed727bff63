//! Mistakes that only the concrete type of a generated voter's subject shows.
//!
//! An inherent function wins over that of [`OrdinarySubject`] if the type meets its bounds.

use std::any::{Any, TypeId};
use std::marker::PhantomData;
use std::ops::Deref;

use super::Voter;
use super::methods::{Arguments, Called, Methods, Mode, ParameterKind};
use crate::authorization::support::Mistake;
use crate::authorization::{Subject, Support};
use crate::name::SubjectType;

#[derive(Debug)]
#[doc(hidden)]
pub struct SubjectProbe<S>(PhantomData<S>);

#[doc(hidden)]
pub trait OrdinarySubject {
    fn check_target(support: Support) -> Support {
        support
    }

    fn check_text<V>(support: Support) -> Support {
        support
    }
}

impl<S> OrdinarySubject for SubjectProbe<S> {}

impl<S: Subject + Any> SubjectProbe<S> {
    pub fn check_target(mut support: Support) -> Support {
        if TypeId::of::<S>() != TypeId::of::<S::Target>() && support.is_about_values() {
            support.mistake = Some(Mistake::StandsFor(SubjectType::of::<S::Target>()));
        }
        support
    }
}

/// Rust programmers write `&str` for such a subject, as clippy tells them to.
impl<S: Deref<Target: AsRef<str>>> SubjectProbe<S> {
    pub fn check_text<V: Voter>(mut support: Support) -> Support {
        let mut methods = TakesStr(Vec::new());
        V::__methods(&mut methods);
        let mut listed = support.attributes.iter().zip(methods.0);
        if let Some((attribute, _)) = listed.find(|(_, takes_str)| *takes_str) {
            support.mistake = Some(Mistake::StrForSubject(attribute.clone()));
        }
        support
    }
}

/// For each method, whether it takes a `&str` and no subject.
struct TakesStr(Vec<bool>);

impl<V> Methods<V> for TakesStr {
    fn add<M: Mode, P: ParameterKind, F>(&mut self, _: F)
    where
        F: for<'a> Fn(&'a V, Arguments<'a>) -> Called<'a, M, P> + Copy + Send + Sync + 'static,
    {
        self.0.push(P::HAS_STR_BUT_NO_SUBJECT);
    }
}
