//! The signatures that a voter's method may have.
//!
//! The macro sits on the struct and never sees the methods, so the compiler tells them apart here.
//! Each thing that can be wrong has a trait of its own, and so a message of its own.

use std::any::{Any, type_name};
use std::marker::PhantomData;

use super::methods::{Awaited, Called, Mode, Plain, Takes, TheUser, of_another_voter};
use crate::BoxError;
use crate::authorization::engine::{Arguments, Outcome, Question, Reply};
use crate::authorization::{Context, Rule, Vote};
use crate::identity::{Token, User};
use crate::name::short_type_name;

#[diagnostic::on_unimplemented(
    message = "the voter's method for this attribute has the wrong parameters",
    label = "its method does not fit",
    note = "write `(&self, user: &YourUser, attribute: &str, subject: &YourSubject, cx: &Context<'_>)`; \
            each of the last three may be left out",
    note = "the subject's type is the one in `subject = Type`; without that argument, and for `type_attrs`, take no subject"
)]
pub trait Parameters<'a, V, S: ?Sized, Shape> {
    type User;
    type Output;
    type Later;

    /// The method is not called if it needs a subject or a user that is not there.
    fn call(
        &self,
        voter: &'a V,
        user: fn(Arguments<'a>) -> Option<Self::User>,
        subject: ReadSubject<'a, S>,
        arguments: Arguments<'a>,
        deliver: Deliver<'a, Self::Output>,
    ) -> Outcome<'a>;
}

pub(super) type Deliver<'a, R> = fn(R, Arguments<'a>) -> Outcome<'a>;

/// `None` for a subject of another type.
pub(super) type ReadSubject<'a, S> = fn(Arguments<'a>) -> Option<&'a S>;

/// Fixes a closure's type before the method is looked at, so that a wrong method gets our message.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn reader<'a, S: ?Sized>(read: ReadSubject<'a, S>) -> ReadSubject<'a, S> {
    read
}

macro_rules! parameter_lists {
    ($arguments:ident, $subject:ident; $( $shape:literal ($($name:ident: $type:ty = $value:expr),*) )*) => {$(
        #[diagnostic::do_not_recommend]
        impl<'a, F, V: 'a, S: ?Sized + 'a, U, R> Parameters<'a, V, S, (U, [(); $shape])> for F
        where
            F: Fn(&'a V, U, $($type),*) -> R,
        {
            type User = U;
            type Output = R;
            type Later = Takes<$shape>;

            #[cfg_attr(not(debug_assertions), inline(always))]
            #[allow(unused_variables)]
            fn call(
                &self,
                voter: &'a V,
                user: fn(Arguments<'a>) -> Option<U>,
                $subject: ReadSubject<'a, S>,
                $arguments: Arguments<'a>,
                deliver: Deliver<'a, R>,
            ) -> Outcome<'a> {
                $(let $name = $value;)*
                // The result goes straight to `deliver`, since wrapping a `Rule` first would copy
                // it.
                match user($arguments) {
                    Some(user) => deliver(self(voter, user, $($name),*), $arguments),
                    None => without_its_user($arguments, type_name::<U>),
                }
            }
        }
    )*};
}

/// Without `?`, which a debug build would compile for each type of subject.
macro_rules! needed {
    ($subject:expr) => {
        match $subject {
            Some(subject) => subject,
            None => return Outcome::Ready(Reply::NeedsSubject),
        }
    };
}

parameter_lists! {
    given, read;
    0 ()
    1 (cx: &'a Context<'a> = given.cx)
    2 (subject: &'a S = needed!(read(given)))
    3 (subject: &'a S = needed!(read(given)), cx: &'a Context<'a> = given.cx)
    4 (attribute: &'a str = given.attribute)
    5 (attribute: &'a str = given.attribute, cx: &'a Context<'a> = given.cx)
    6 (attribute: &'a str = given.attribute, subject: &'a S = needed!(read(given)))
    7 (attribute: &'a str = given.attribute, subject: &'a S = needed!(read(given)), cx: &'a Context<'a> = given.cx)
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn without_its_user(given: Arguments<'_>, parameter: fn() -> &'static str) -> Outcome<'_> {
    if given.cx.question.nested_log.is_some() {
        explain_the_user(*given.cx.question, parameter());
    }
    Outcome::Ready(Reply::Deny)
}

#[cold]
#[inline(never)]
fn explain_the_user(question: Question<'_>, parameter: &str) {
    let parameter = short_type_name(parameter);
    question.explain_denial(|| {
        format!("its method takes `{parameter}`, and the user is of another type")
    });
}

/// What the name of a method resolves to when the voter lacks it. `Name` is spelt like the method.
#[derive(Debug)]
#[doc(hidden)]
pub struct Missing<Name>(PhantomData<Name>);

impl<Name> Missing<Name> {
    pub const METHOD: Self = Self(PhantomData);
}

/// Meets every other bound, so that [`Defined`] gives the only error.
#[diagnostic::do_not_recommend]
impl<'a, V, S: ?Sized, Name> Parameters<'a, V, S, Name> for Missing<Name> {
    type User = Option<&'a dyn User>;
    type Output = Vote;
    type Later = Takes<0>;

    fn call(
        &self,
        _: &'a V,
        _: fn(Arguments<'a>) -> Option<Self::User>,
        _: ReadSubject<'a, S>,
        _: Arguments<'a>,
        _: Deliver<'a, Vote>,
    ) -> Outcome<'a> {
        Outcome::Ready(Reply::Deny)
    }
}

#[diagnostic::on_unimplemented(
    message = "`{V}` has no method `{Self}`",
    label = "needs that method",
    note = "add `fn {Self}(&self, user: &YourUser, ...) -> bool` to `impl {V}`, visible from the struct's module"
)]
pub trait Defined<V> {}

#[diagnostic::do_not_recommend]
impl<V, U, List> Defined<V> for (U, List) {}

#[diagnostic::on_unimplemented(
    message = "a voter's method cannot take `{Self}` as its user",
    label = "the parameter after `&self` in its method",
    note = "write `user: &YourUser`, or `user: Option<&YourUser>` to see guests too, \
            for a type with `#[derive(User)]` or for `dyn User`"
)]
pub trait UserParameter<'a>: Sized {
    type Kind;

    /// `None` denies without a call.
    fn of(given: Arguments<'a>) -> Option<Self>;
}

#[diagnostic::do_not_recommend]
impl<'a, U: User> UserParameter<'a> for &'a U {
    type Kind = TheUser;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn of(given: Arguments<'a>) -> Option<Self> {
        user_of(given.cx.token())
    }
}

// One copy for all methods keeps their code in the processor's cache.
#[inline(never)]
fn user_of<U: User>(token: &Token) -> Option<&U> {
    token.user()
}

#[diagnostic::do_not_recommend]
impl<'a> UserParameter<'a> for &'a dyn User {
    type Kind = TheUser;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn of(given: Arguments<'a>) -> Option<Self> {
        given.cx.token().any_user()
    }
}

#[diagnostic::do_not_recommend]
impl<'a, U: ?Sized> UserParameter<'a> for Option<&'a U>
where
    &'a U: UserParameter<'a, Kind = TheUser>,
{
    type Kind = TheUser;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn of(given: Arguments<'a>) -> Option<Self> {
        Some(<&U>::of(given))
    }
}

#[diagnostic::on_unimplemented(
    message = "a voter's method must take the user, unless it returns a `Relation`",
    label = "the parameter after `&self` in its method",
    note = "write `user: &YourUser`, or `user: Option<&YourUser>` to see guests too"
)]
pub trait MayStartWith<Kind> {}

#[diagnostic::do_not_recommend]
impl<M> MayStartWith<TheUser> for M {}

#[diagnostic::on_unimplemented(
    message = "an `any` voter must accept guests, but its `decide` takes `{Self}`",
    label = "would deny guests everything, the login page included",
    note = "write `user: Option<{Self}>`"
)]
pub trait AcceptsGuests {}

#[diagnostic::do_not_recommend]
impl<U> AcceptsGuests for Option<U> {}

pub trait Answer: Sized {
    fn reply(self) -> Reply;

    /// Like `reply`, but evaluates a rule on the subject.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn reply_about(self, _: Arguments<'_>) -> Reply {
        self.reply()
    }
}

impl Answer for bool {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn reply(self) -> Reply {
        if self { Reply::Grant } else { Reply::Deny }
    }
}

impl Answer for Vote {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn reply(self) -> Reply {
        Ok(self).into()
    }
}

impl<S: Any> Answer for Rule<S> {
    fn reply(self) -> Reply {
        Reply::Rule(Box::new(self))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn reply_about(self, Arguments { subject, .. }: Arguments<'_>) -> Reply {
        match subject.downcast_ref() {
            Some(subject) => Reply::of_rule(self.evaluate(subject), || self.reason_for(subject)),
            None => self.reply().about(subject),
        }
    }
}

impl<A: Answer, E: Into<BoxError>> Answer for Result<A, E> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn reply(self) -> Reply {
        self.map_or_else(|error| Reply::Error(error.into()), A::reply)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn reply_about(self, arguments: Arguments<'_>) -> Reply {
        match self {
            Ok(answer) => answer.reply_about(arguments),
            Err(error) => Reply::Error(error.into()),
        }
    }
}

#[diagnostic::on_unimplemented(
    message = "a voter's method cannot return `{Self}`",
    label = "the return type of its method",
    note = "return `bool`, `Vote`, `Rule<YourSubject>`, or a `Result` of one whose error converts into `Box<dyn Error + Send + Sync>`",
    note = "a plain `fn` may also return a `Relation<YourSubject>`"
)]
pub trait Returned<M> {
    type Answer;
}

macro_rules! plain_answers {
    ($([$($generics:tt)*] $answer:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> Returned<Plain> for $answer {
            type Answer = Self;
        }
    )*};
}

plain_answers!([] bool, [] Vote, [S] Rule<S>, [A: Answer, E: Into<BoxError>] Result<A, E>);

#[diagnostic::do_not_recommend]
impl<F: Future<Output: Answer>> Returned<Awaited> for F {
    type Answer = F::Output;
}

#[diagnostic::on_unimplemented(
    message = "an `any` voter cannot answer with `{Self}`",
    label = "`true` would grant everything, and `false` would vote against everything",
    note = "return a `Vote`: `Vote::grant()` for the users that it is about and `Vote::abstain()` for the rest; \
            for a ban list, add `veto`"
)]
pub trait CanAbstain {}

#[diagnostic::do_not_recommend]
impl CanAbstain for Vote {}

#[diagnostic::do_not_recommend]
impl<E> CanAbstain for Result<Vote, E> {}

#[diagnostic::on_unimplemented(
    message = "a `fallback` voter must accept guests, but its `decide` takes `{Self}`",
    label = "would deny guests a misspelt attribute, and so hide the mistake",
    note = "write `user: Option<{Self}>`"
)]
pub trait AlsoGuests {}

#[diagnostic::do_not_recommend]
impl<U> AlsoGuests for Option<U> {}

#[diagnostic::on_unimplemented(
    message = "a `fallback` voter cannot answer with `{Self}`",
    label = "could not tell a permission that is denied from one that is misspelt",
    note = "return a `Vote`, and `Vote::abstain()` for a name that is not one of yours"
)]
pub trait KnowsItsNames {}

#[diagnostic::do_not_recommend]
impl<A: CanAbstain> KnowsItsNames for A {}

/// Turns a method's result into an `Outcome`. It is separate from [`Returned`], so that the
/// compiler itself explains a future that is not `Send`.
pub trait Delivers<'a, R>: Mode {
    fn deliver(returned: R, arguments: Arguments<'a>) -> Outcome<'a>;
}

impl<'a, R: Answer> Delivers<'a, R> for Plain {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn deliver(returned: R, arguments: Arguments<'a>) -> Outcome<'a> {
        Outcome::Ready(returned.reply_about(arguments))
    }
}

impl<'a, F: Future<Output: Answer> + Send + 'a> Delivers<'a, F> for Awaited {
    fn deliver(future: F, _: Arguments<'a>) -> Outcome<'a> {
        Outcome::Pending(Box::pin(async move { future.await.reply() }))
    }
}

macro_rules! callers {
    ($( $(#[$doc:meta])* $name:ident { $($extra:tt)* } )*) => {$(
        $(#[$doc])*
        #[cfg_attr(not(debug_assertions), inline(always))]
        pub fn $name<'a, V, S: ?Sized, Shape, M, F>(
            voter: Option<&'a V>,
            subject: ReadSubject<'a, S>,
            // After the voter and the subject, so that messages about it can name them.
            method: F,
            arguments: Arguments<'a>,
        ) -> Called<'a, M, (F::Later, <F::User as UserParameter<'a>>::Kind)>
        where
            F: Parameters<'a, V, S, Shape, User: UserParameter<'a>, Output: Returned<M>>,
            Shape: Defined<V>,
            M: Delivers<'a, F::Output> + MayStartWith<<F::User as UserParameter<'a>>::Kind>,
            $($extra)*
        {
            let outcome = match voter {
                Some(voter) => Parameters::call(&method, voter, F::User::of, subject, arguments, M::deliver),
                None => of_another_voter(),
            };
            Called(outcome, PhantomData)
        }
    )*};
}

callers! {
    /// Calls a method of an `attrs` or `prefix` voter.
    call {}
    /// Calls `decide` of an `any, veto` voter.
    call_any_veto { F::User: AcceptsGuests, }
    /// Calls `decide` of a `fallback` voter.
    call_fallback { F::User: AlsoGuests, <F::Output as Returned<M>>::Answer: KnowsItsNames, }
    /// Calls `decide` of an `any` voter.
    call_any { F::User: AcceptsGuests, <F::Output as Returned<M>>::Answer: CanAbstain, }
}
