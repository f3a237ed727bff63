//! Where a guard finds its `Security`.
//!
//! The macro sees only how a parameter's type is spelt. So it shows every parameter to the compiler,
//! which knows a `Security` under any name.

use std::pin::Pin;
use std::rc::Rc;
use std::sync::Arc;

use crate::authorization::Security;

#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
pub enum Source<'a> {
    Ambient,
    Given(&'a Security),
    /// Several different ones, or one that cannot be reached.
    Unclear,
}

impl<'a> Source<'a> {
    #[inline(always)]
    #[must_use]
    pub fn and(self, found: Option<&'a Security>) -> Self {
        match (self, found) {
            (_, None) => self,
            (Self::Ambient, Some(security)) => Self::Given(security),
            (Self::Given(first), Some(second)) if first.is_same_as(second) => self,
            _ => Self::Unclear,
        }
    }

    #[inline(always)]
    #[must_use]
    pub fn unless(self, is_out_of_reach: bool) -> Self {
        if is_out_of_reach { Self::Unclear } else { self }
    }
}

/// A place for deref coercion, and for the error if the expression is no `Security`.
#[inline(always)]
pub fn given(security: &Security) -> Source<'_> {
    Source::Given(security)
}

/// A `Security`, or a pointer or an extractor around one. The application's own structs are not
/// looked into: the `Security` in a service may be the service's own.
pub trait HoldsSecurity {
    fn security(&self) -> Option<&Security>;
}

impl HoldsSecurity for Security {
    #[inline(always)]
    fn security(&self) -> Option<&Security> {
        Some(self)
    }
}

impl<T: HoldsSecurity> HoldsSecurity for Option<T> {
    #[inline(always)]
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
            #[inline(always)]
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
    pub const HOLDS_SECURITY: bool = true;

    #[inline(always)]
    pub fn __security(self) -> Option<&'a Security> {
        self.0.security()
    }
}

#[doc(hidden)]
pub trait PlainParameter: Sized {
    const HOLDS_SECURITY: bool = false;

    #[inline(always)]
    fn __security(self) -> Option<&'static Security> {
        None
    }
}

impl<T: ?Sized> PlainParameter for Parameter<'_, T> {}
