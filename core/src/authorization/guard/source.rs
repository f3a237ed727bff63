//! Where a guard finds its `Security`.
//!
//! The macro sees only how a parameter's type is spelt. So it shows every parameter to the compiler,
//! which knows a `Security` under any name.

use std::any::type_name;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::Arc;

use crate::authorization::Security;
use crate::name::mentions;

#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
pub enum Source<'a> {
    Ambient,
    Given(&'a Security),
    /// The parameters hold several different `Security` values, or one that cannot be reached.
    Unclear,
}

impl<'a> Source<'a> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[must_use]
    pub fn and(self, found: Self) -> Self {
        match (self, found) {
            (_, Self::Ambient) => self,
            (Self::Ambient, _) => found,
            (Self::Given(first), Self::Given(second)) if first.is_same_as(second) => self,
            _ => Self::Unclear,
        }
    }

    /// The source for a parameter of type `T` that is destructured, given what its bindings hold.
    /// They count only if the name of `T` mentions `Security`, because a `Security` in a field of
    /// the application's struct may not be the caller's.
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[must_use]
    pub fn bound_from<T: ?Sized>(self) -> Self {
        self.bound_from_named(type_name::<T>())
    }

    /// `type_name` resolves aliases and type parameters, which a trait cannot do without
    /// specialization.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn bound_from_named(self, name: &str) -> Self {
        let security = type_name::<Security>();
        // The lengths are constants, so most parameters cost nothing.
        match (
            name.len() >= security.len() && mentions(name, security),
            self,
        ) {
            (false, _) => Self::Ambient,
            (true, Self::Ambient) => Self::Unclear,
            (true, _) => self,
        }
    }
}

/// Wraps a guard's `security = expr`. The call allows deref coercion, and gives the type error if
/// the expression is no `Security`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn given(security: &Security) -> Source<'_> {
    Source::Given(security)
}

// The macro finds these four by name, to link the guards of one function.

#[doc(hidden)]
pub const __ASSIZE_MAY_BE_AMBIENT: bool = true;
#[doc(hidden)]
pub const __ASSIZE_IS_NEVER_AMBIENT: bool = false;

#[cfg_attr(not(debug_assertions), inline(always))]
#[doc(hidden)]
pub fn __assize_named(source: Source<'_>) -> Source<'_> {
    source
}

#[cfg_attr(not(debug_assertions), inline(always))]
#[doc(hidden)]
pub fn __assize_unnamed<'a>(own: Source<'a>, named: &[Source<'a>]) -> Source<'a> {
    named.iter().copied().fold(own, Source::and)
}

/// A `Security`, or a pointer or an extractor around one. The application's own structs are not
/// looked into: the `Security` in a service may be the service's own.
pub trait HoldsSecurity {
    fn security(&self) -> Option<&Security>;
}

impl HoldsSecurity for Security {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn security(&self) -> Option<&Security> {
        Some(self)
    }
}

impl<T: HoldsSecurity> HoldsSecurity for Option<T> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn security(&self) -> Option<&Security> {
        self.as_ref()?.security()
    }
}

impl<T: std::ops::Deref<Target: HoldsSecurity>> HoldsSecurity for Pin<T> {
    fn security(&self) -> Option<&Security> {
        (**self).security()
    }
}

impl<T: HoldsSecurity + Clone> HoldsSecurity for std::borrow::Cow<'_, T> {
    fn security(&self) -> Option<&Security> {
        T::security(self)
    }
}

macro_rules! pointers_hold_a_security {
    ($($pointer:ty),*) => {$(
        impl<T: HoldsSecurity> HoldsSecurity for $pointer {
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn security(&self) -> Option<&Security> {
                T::security(self)
            }
        }
    )*};
}

pointers_hold_a_security!(&T, &mut T, Box<T>, Arc<T>, Rc<T>);
#[cfg(feature = "http")]
pointers_hold_a_security!(axum::Extension<T>, axum::extract::State<T>);

/// Its inherent items win over those of [`PlainParameter`] if `T` holds a `Security`.
#[derive(Debug)]
#[doc(hidden)]
pub struct Parameter<'a, T: ?Sized>(pub &'a T);

impl<'a, T: HoldsSecurity> Parameter<'a, T> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn __security(self) -> Source<'a> {
        self.0.security().map_or(Source::Ambient, Source::Given)
    }
}

#[doc(hidden)]
pub trait PlainParameter {
    fn __security(self) -> Source<'static>;
}

impl<T: ?Sized> PlainParameter for Parameter<'_, T> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn __security(self) -> Source<'static> {
        Source::Ambient.bound_from_named(type_name::<T>())
    }
}
