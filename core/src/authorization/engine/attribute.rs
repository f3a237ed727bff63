//! Attributes that know their subject type.

use std::any::Any;
use std::convert::Infallible;
use std::fmt;
use std::marker::PhantomData;

use super::{MethodIndex, Question, Reply};
use crate::authorization::topic::Demand;
use crate::name::Attribute;
use crate::name::SubjectType;

/// The type of a constant that `#[voter]` generates, such as `PostVoter::EDIT`. A check with it
/// compiles only if the subject is of type `S`.
pub struct TypedAttribute<S> {
    name: &'static str,
    direct: Direct,
    subject: PhantomData<fn(&S)>,
}

/// Calls a constant's method, if that alone decides the question in this authorizer.
pub(crate) type Direct = fn(&Question<'_>, &dyn Any) -> Option<Reply>;

/// An attribute's name, with any shortcut to its method. Once a check is inlined, the compiler
/// knows which shortcut it has.
#[derive(Clone, Copy, Debug)]
pub struct Asked<'a> {
    pub(crate) name: &'a str,
    pub(super) shortcut: Option<Shortcut>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Shortcut {
    Constant(Direct),
    Guard(&'static MethodIndex),
}

/// A guard's attribute that is written as a string, and so fits any subject.
#[cfg_attr(not(debug_assertions), inline(always))]
pub const fn literal(name: &str) -> Asked<'_> {
    Asked {
        name,
        shortcut: None,
    }
}

/// Like [`literal`], with an `index` that caches which method answers the attribute.
#[cfg_attr(not(debug_assertions), inline(always))]
pub const fn literal_at(name: &'static str, index: &'static MethodIndex) -> Asked<'static> {
    Asked {
        name,
        shortcut: Some(Shortcut::Guard(index)),
    }
}

impl<S> TypedAttribute<S> {
    pub(crate) const fn new(name: &'static str, direct: Direct) -> Self {
        Self {
            name,
            direct,
            subject: PhantomData,
        }
    }

    /// The plain name.
    pub const fn name(&self) -> &'static str {
        self.name
    }
}

impl<S> Clone for TypedAttribute<S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S> Copy for TypedAttribute<S> {}

impl<S> fmt::Debug for TypedAttribute<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self.name, f)
    }
}

impl<S> fmt::Display for TypedAttribute<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name)
    }
}

/// What can be asked about a subject of type `S`: any [`Attribute`], or a [`TypedAttribute`] for
/// that type. You cannot implement this trait.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an attribute for a subject of type `{S}`",
    label = "cannot be asked about `{S}`",
    note = "a voter's constant fits only the subject type that the voter names: pass such a subject, or use the constant of a voter for `{S}`",
    note = "a string, or an enum with `#[derive(Attribute)]`, fits any subject"
)]
pub trait AttributeFor<S>: Named {}

#[diagnostic::do_not_recommend]
impl<A: Attribute, S> AttributeFor<S> for A {}

#[diagnostic::do_not_recommend]
impl<S: Any> AttributeFor<S> for TypedAttribute<S> {}

#[diagnostic::do_not_recommend]
impl<S: Any> AttributeFor<S> for &TypedAttribute<S> {}

/// A second candidate keeps the compiler from inferring the subject's type from the constant,
/// which would replace the message above with a bare type mismatch. No value has this type.
#[derive(Debug)]
pub struct Decoy<S>(Infallible, PhantomData<S>);

#[doc(hidden)]
#[diagnostic::do_not_recommend]
impl<S: Any> AttributeFor<Decoy<S>> for TypedAttribute<S> {}

#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an attribute",
    label = "expected a string, a voter's constant, or an enum with `#[derive(Attribute)]`"
)]
pub trait Named {
    const SUBJECT: Option<&'static SubjectType> = None;

    fn text(&self) -> &str;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn asked(&self) -> Asked<'_> {
        literal(self.text())
    }
}

#[diagnostic::do_not_recommend]
impl<A: Attribute> Named for A {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn text(&self) -> &str {
        self.name()
    }
}

macro_rules! constants_are_named {
    ($($constant:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<S: Any> Named for $constant {
            const SUBJECT: Option<&'static SubjectType> = Some(SubjectType::of::<S>());

            #[cfg_attr(not(debug_assertions), inline(always))]
            fn text(&self) -> &str {
                self.name
            }

            #[cfg_attr(not(debug_assertions), inline(always))]
            fn asked(&self) -> Asked<'_> {
                Asked { name: self.name, shortcut: Some(Shortcut::Constant(self.direct)) }
            }
        }
    )*};
}

constants_are_named!(TypedAttribute<S>, &TypedAttribute<S>);

/// Describes a guard's attribute for the audit.
pub fn demand<A: Named>(attribute: &A) -> Demand {
    Demand {
        attribute: attribute.text().to_owned(),
        subject: A::SUBJECT,
    }
}

/// Like [`demand`], for a guard that names the type of its subject.
pub fn demand_on<S: Any>(attribute: &impl Named) -> Demand {
    Demand {
        subject: Some(SubjectType::of::<S>()),
        ..demand(attribute)
    }
}

/// A guard's attribute, checked against the type `S` of a subject that is not loaded yet.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn attribute_on<S, A: AttributeFor<S>>(attribute: &A) -> &str {
    attribute.text()
}

/// A guard's attribute, checked against the type of its subject.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn attribute_for<'a, S, A: AttributeFor<S>>(_: &S, attribute: &'a A) -> Asked<'a> {
    attribute.asked()
}
