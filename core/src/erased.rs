//! Hides large types from the compiler, to shorten builds.
//!
//! For every future that must be `Send`, rustc walks through each type that it holds, and through
//! each future that it awaits. That takes most of a second for a handler that holds a whole layer.
//! The walk stops at a trait object.

use std::borrow::BorrowMut;
use std::ops::Deref;
use std::sync::Arc;

use crate::authorization::BoxFuture;

/// An `Arc<T>` that costs a virtual call to read.
pub(crate) struct ErasedArc<T>(Arc<dyn BorrowMut<T> + Send + Sync>);

impl<T: Send + Sync + 'static> ErasedArc<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(Arc::new(value))
    }

    /// `None` if it has been cloned.
    pub(crate) fn get_mut(&mut self) -> Option<&mut T> {
        Arc::get_mut(&mut self.0).map(BorrowMut::borrow_mut)
    }
}

impl<T> Clone for ErasedArc<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T> Deref for ErasedArc<T> {
    type Target = T;

    fn deref(&self) -> &T {
        (*self.0).borrow()
    }
}

/// Unlike `Box::pin`, this hides the future's type from whoever awaits it.
pub(crate) fn boxed<'a, T>(future: impl Future<Output = T> + Send + 'a) -> BoxFuture<'a, T> {
    Box::pin(future)
}
