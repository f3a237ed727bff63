//! Lets the compiler pick, by a handler's return type, how a refusal leaves it.
//!
//! Each inherent method wins over a trait's method of the same name where its bounds hold.

use std::marker::PhantomData;

use super::check::Refusal;
use crate::authorization::AccessDenied;

#[derive(Debug)]
#[doc(hidden)]
pub struct Shape<R>(PhantomData<fn() -> R>);

impl<R> Shape<R> {
    pub const UNKNOWN: Self = Self(PhantomData);

    #[inline(always)]
    pub fn of(_: &Result<R, AccessDenied>) -> Self {
        Self::UNKNOWN
    }

    /// Returning what is never there tells the compiler that `R` is the return type.
    #[inline(always)]
    pub fn nothing(&self) -> Option<R> {
        None
    }
}

impl<R: Refusal> Shape<R> {
    #[inline(always)]
    pub fn respond(self, outcome: Result<R, AccessDenied>) -> R {
        outcome.unwrap_or_else(R::refuse)
    }
}

#[doc(hidden)]
pub trait Unnoticed {
    #[inline(always)]
    fn notice(&self, _: &AccessDenied) {}
}

impl<R> Unnoticed for Shape<R> {}

/// Gives a body its own `return`.
#[inline(always)]
#[doc(hidden)]
pub fn run<T>(body: impl FnOnce() -> T) -> T {
    body()
}
