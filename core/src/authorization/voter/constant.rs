//! A voter's constant, which calls its method without a look-up by name.

use std::any::Any;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::{Generated, Voter};
use crate::authorization::TypedAttribute;
use crate::authorization::engine::{Question, Reply};

/// Where one voter's methods start among those of all voters. It is the same in every authorizer.
#[derive(Debug)]
#[doc(hidden)]
pub struct MethodIndex(AtomicUsize);

/// Beyond every table, also with a method's position added.
const UNASSIGNED: usize = usize::MAX / 2;

impl MethodIndex {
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
    TypedAttribute::new(name, call_directly::<V, POSITION>)
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn call_directly<V: Voter, const POSITION: usize>(
    question: &Question<'_>,
    subject: &dyn Any,
) -> Option<Reply> {
    call_at(V::__generated(), POSITION, question, subject)
}

/// Once inlined, the compiler knows the method and calls it by name.
#[cfg_attr(not(debug_assertions), inline(always))]
fn call_at(
    voter: Option<&Generated>,
    position: usize,
    question: &Question<'_>,
    subject: &dyn Any,
) -> Option<Reply> {
    let Generated {
        methods,
        subject: Some((_, first)),
        ..
    } = voter?
    else {
        return None;
    };
    let method = question
        .security
        .sole_method(first.0.load(Relaxed).wrapping_add(position))?;
    Some(method.ask_without_vetoes(methods.get(position)?.code, question, subject))
}
