//! A voter's constant, which calls its method without a look-up by name.

use std::any::Any;

use super::{Generated, Voter};
use crate::authorization::TypedAttribute;
use crate::authorization::engine::{Question, Reply};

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
        .sole_method(first.get().wrapping_add(position))?;
    Some(method.ask_without_vetoes(methods.get(position)?.code, question, subject))
}
