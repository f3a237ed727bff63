//! Turns the closure that calls a voter's method into code for the dispatch table.

use std::any::Any;
use std::marker::PhantomData;

use crate::authorization::engine::{
    Arguments, Code, Instance, Method, Outcome, Question, Reply, Signature,
};
use crate::authorization::rule::EverySubject;

/// The voter whose method is called.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn as_voter<V: Any>(arguments: Arguments<'_>) -> Option<&V> {
    arguments.voter.downcast_ref()
}

/// The subject of a voter with `subject = Type`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn as_value<S: Any>(arguments: Arguments<'_>) -> Option<&S> {
    arguments.subject.downcast_ref()
}

/// The subject of a voter with `subject = dyn Trait`.
pub fn as_trait<T: ?Sized + 'static>(arguments: Arguments<'_>) -> Option<&T> {
    let security = arguments.cx.question.security;
    security.frozen().traits.cast(arguments.subject)
}

/// For a voter with `types`, which has a copy of each method for each type.
pub fn is_about<S: Any>(arguments: Arguments<'_>) -> bool {
    match arguments.subject.is::<EverySubject>() {
        true => arguments.cx.question.subject_type.is::<S>(),
        false => arguments.subject.is::<S>(),
    }
}

/// The audit refuses such a voter, so this is never reached.
#[cold]
pub fn of_an_unlisted_type<'a, M, P>() -> Called<'a, M, P> {
    let error = Reply::Error("the subject's type is not among its `types`".into());
    Called(Outcome::Ready(error), PhantomData)
}

/// A method's result. `M` and `P` are inferred from the method, which the macro cannot see.
#[expect(missing_debug_implementations, reason = "not public API")]
pub struct Called<'a, M, P = (Takes<0>, TheUser)>(
    pub(super) Outcome<'a>,
    pub(super) PhantomData<(M, P)>,
);

/// What the builder must know of a method's parameters.
pub trait ParameterKind: 'static {
    /// The parameters after the first, as a sum of the constants of [`Takes`].
    const LATER: u8;
    const FIRST_SHOWS_THE_USER: bool;
}

#[derive(Debug)]
pub enum Takes<const LATER: u8> {}

impl Takes<0> {
    const CONTEXT: u8 = 1;
    const SUBJECT: u8 = 2;
    const ATTRIBUTE: u8 = 4;
}

/// The first parameter after `&self` is the user.
#[derive(Debug)]
pub enum TheUser {}

/// The method leaves out the user. It can still learn who that is if it starts with its `Context`.
#[cfg(feature = "sql")]
#[derive(Debug)]
pub enum NoUser<const STARTS_WITH_CX: bool> {}

impl<const LATER: u8> ParameterKind for (Takes<LATER>, TheUser) {
    const LATER: u8 = LATER;
    const FIRST_SHOWS_THE_USER: bool = true;
}

#[cfg(feature = "sql")]
impl<const LATER: u8, const STARTS_WITH_CX: bool> ParameterKind
    for (Takes<LATER>, NoUser<STARTS_WITH_CX>)
{
    const LATER: u8 = LATER;
    const FIRST_SHOWS_THE_USER: bool = STARTS_WITH_CX;
}

/// Whether a method is a `fn`, an `async fn`, or a `fn` that returns a relation.
pub trait Mode: 'static {
    const IS_ASYNC: bool;
    const IS_RELATION: bool = false;
}

#[derive(Debug)]
pub enum Plain {}

#[derive(Debug)]
pub enum Awaited {}

impl Mode for Plain {
    const IS_ASYNC: bool = false;
}

impl Mode for Awaited {
    const IS_ASYNC: bool = true;
}

impl<M, P, F> Code for F
where
    F: for<'a> Fn(Arguments<'a>) -> Called<'a, M, P> + Sync,
{
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn call<'a>(&self, arguments: Arguments<'a>) -> Outcome<'a> {
        self(arguments).0
    }

    fn ask(&self, method: &Method, question: &Question<'_>, subject: &dyn Any) -> Reply {
        method.ask_through(self, question, subject)
    }
}

/// One method, without a voter to call it on.
#[expect(missing_debug_implementations, reason = "not public API")]
pub struct Compiled {
    pub(super) code: &'static dyn Code,
    pub(super) signature: Signature,
    pub(super) has_str_but_no_subject: bool,
}

impl Compiled {
    pub(super) fn on(&self, voter: Instance) -> Method {
        Method::new(self.code, voter, self.signature)
    }
}

/// Infers from the closure what the builder must know of its method.
pub const fn compile<M: Mode, P: ParameterKind, F>(closure: &'static F) -> Compiled
where
    F: for<'a> Fn(Arguments<'a>) -> Called<'a, M, P> + Sync,
{
    Compiled {
        code: closure,
        signature: Signature {
            is_async: M::IS_ASYNC,
            returns_a_relation: M::IS_RELATION,
            takes_the_subject: P::LATER & Takes::SUBJECT != 0,
            takes_the_user_or_cx: P::FIRST_SHOWS_THE_USER || P::LATER & Takes::CONTEXT != 0,
        },
        has_str_but_no_subject: P::LATER & (Takes::ATTRIBUTE | Takes::SUBJECT) == Takes::ATTRIBUTE,
    }
}

pub(super) fn ready<'a>(reply: Reply) -> Called<'a, Plain> {
    Called(Outcome::Ready(reply), PhantomData)
}

/// The table pairs each method with its own voter, so this is never reached.
#[cold]
pub(super) fn of_another_voter<'a>() -> Outcome<'a> {
    Outcome::Ready(Reply::Error(
        "its method was called on another voter".into(),
    ))
}
