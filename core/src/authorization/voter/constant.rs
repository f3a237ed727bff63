//! A voter's constant, which calls its method without a look-up by name.

use std::any::Any;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::Voter;
use super::methods::{call_method, with_arguments};
use crate::authorization::engine::{Question, Reply};
use crate::authorization::{Security, TypedAttribute};

/// Where one voter's methods start among those of all voters. It is the same in every authorizer.
#[derive(Debug)]
#[doc(hidden)]
pub struct FirstIndex(AtomicUsize);

/// Beyond every table, also with a method's position added.
const UNASSIGNED: usize = usize::MAX / 2;

impl FirstIndex {
    pub const fn unassigned() -> Self {
        Self(AtomicUsize::new(UNASSIGNED))
    }

    pub(super) fn assign(&self, methods: usize) -> usize {
        static NEXT: AtomicUsize = AtomicUsize::new(0);
        let assign = |first| (first == UNASSIGNED).then(|| NEXT.fetch_add(methods, Relaxed));
        // An error only says that it had an index already.
        let _ = self.0.fetch_update(Relaxed, Relaxed, assign);
        self.0.load(Relaxed)
    }
}

/// Makes the constant for the method of `V` at `POSITION`.
pub const fn constant<V: Voter, S: Any, const POSITION: usize>(
    name: &'static str,
) -> TypedAttribute<S> {
    TypedAttribute::new(name, call_directly::<V, S, POSITION>)
}

#[inline(always)]
fn call_directly<V: Voter, S: Any, const POSITION: usize>(
    security: &Security,
    attribute: &str,
    subject: &S,
) -> Option<Reply> {
    let (first, without_fields) = V::__constants()?;
    let instance = security.sole_voter(first.0.load(Relaxed).wrapping_add(POSITION))?;
    let voter = match without_fields {
        Some(voter) => voter,
        None => instance.downcast_ref()?,
    };
    let question = Question::new::<S>(security, attribute);
    Some(with_arguments(
        &question,
        subject,
        #[inline(always)]
        |arguments| call_method(voter, POSITION, arguments),
    ))
}
