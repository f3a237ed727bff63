//! The signatures of a method that returns a relation, which may leave out the user.

use super::methods::{Mode, NoUser, Takes};
use super::signature::{
    AcceptsGuests, Deliver, Delivers, MayStartWith, Parameters, ReadSubject, Returned,
    UserParameter,
};
use crate::BoxError;
use crate::authorization::engine::{Arguments, Outcome, Reply};
use crate::authorization::{Context, Relation};

#[derive(Debug)]
pub enum Related {}

impl Mode for Related {
    const IS_ASYNC: bool = true;
    const IS_RELATION: bool = true;
}

#[diagnostic::do_not_recommend]
impl<S> Returned<Related> for Relation<S> {
    type Answer = Self;
}

#[diagnostic::do_not_recommend]
impl<S, E: Into<BoxError>> Returned<Related> for Result<Relation<S>, E> {
    type Answer = Self;
}

impl<'a, S> Delivers<'a, Relation<S>> for Related {
    fn deliver(relation: Relation<S>, _: Arguments<'a>) -> Outcome<'a> {
        Outcome::Ready(Reply::Relation(relation.0.into()))
    }
}

impl<'a, S, E: Into<BoxError>> Delivers<'a, Result<Relation<S>, E>> for Related {
    fn deliver(returned: Result<Relation<S>, E>, given: Arguments<'a>) -> Outcome<'a> {
        match returned {
            Ok(relation) => Self::deliver(relation, given),
            Err(error) => Outcome::Ready(Reply::Error(error.into())),
        }
    }
}

#[diagnostic::do_not_recommend]
impl<const STARTS_WITH_CX: bool> MayStartWith<NoUser<STARTS_WITH_CX>> for Related {}

/// Stands for the first parameter of a method that has none.
#[derive(Debug)]
pub struct Nothing;

#[diagnostic::do_not_recommend]
impl<'a, F, V: 'a, S: ?Sized + 'a, R> Parameters<'a, V, S, (Nothing, ())> for F
where
    F: Fn(&'a V) -> R,
{
    type User = Nothing;
    type Output = R;
    type Later = Takes<0>;

    fn call(
        &self,
        voter: &'a V,
        _: fn(Arguments<'a>) -> Option<Nothing>,
        _: ReadSubject<'a, S>,
        given: Arguments<'a>,
        deliver: Deliver<'a, R>,
    ) -> Outcome<'a> {
        deliver(self(voter), given)
    }
}

// A method without a user starts with one of these types. They implement `UserParameter`, because
// separate impls of `Parameters` would be ambiguous with those for methods that take the user.
macro_rules! in_place_of_the_user {
    ($($type:ty, $is_cx:literal, |$given:pat_param| $value:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<'a> UserParameter<'a> for $type {
            type Kind = NoUser<$is_cx>;

            fn of($given: Arguments<'a>) -> Option<Self> {
                Some($value)
            }
        }
    )*};
}

in_place_of_the_user! {
    Nothing, false, |_| Nothing;
    &'a str, false, |given| given.attribute;
    &'a Context<'a>, true, |given| given.cx;
}

#[diagnostic::do_not_recommend]
impl AcceptsGuests for Nothing {}

#[diagnostic::do_not_recommend]
impl AcceptsGuests for &str {}

#[diagnostic::do_not_recommend]
impl AcceptsGuests for &Context<'_> {}
