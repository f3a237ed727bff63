//! Reads the fields that are marked `#[user(...)]`, for the code of `#[derive(User)]`.

use std::fmt::Display;
use std::sync::Arc;

use crate::name::Attribute;

#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot hold roles",
    label = "expected one role or a collection of them",
    note = "a role is a string, or an enum with `#[derive(Attribute)]`: write `Vec<String>`, for example"
)]
pub trait RoleField<Shape> {
    fn each(&self, each: &mut dyn FnMut(&str));
}

#[derive(Debug)]
pub enum OneRole {}

#[derive(Debug)]
pub enum ManyRoles {}

#[diagnostic::do_not_recommend]
impl<R: Attribute> RoleField<OneRole> for R {
    fn each(&self, each: &mut dyn FnMut(&str)) {
        each(self.name());
    }
}

#[diagnostic::do_not_recommend]
impl<C> RoleField<ManyRoles> for C
where
    for<'a> &'a C: IntoIterator<Item: Attribute>,
{
    fn each(&self, each: &mut dyn FnMut(&str)) {
        self.into_iter().for_each(|role| each(role.name()));
    }
}

/// Reads the field marked `#[user(identifier)]`.
pub fn identifier_text(field: &impl Display) -> String {
    field.to_string()
}

#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a user's generation",
    label = "expected a type with `Display`, or an `Option` of one"
)]
pub trait GenerationField<const IS_OPTIONAL: bool> {
    fn generation(&self) -> Option<String>;
}

#[diagnostic::do_not_recommend]
impl<T: Display> GenerationField<false> for T {
    fn generation(&self) -> Option<String> {
        Some(self.to_string())
    }
}

#[diagnostic::do_not_recommend]
impl<T: Display> GenerationField<true> for Option<T> {
    fn generation(&self) -> Option<String> {
        self.as_ref().map(T::to_string)
    }
}

/// Reads the field marked `#[user(generation)]`.
pub fn generation_text<const IS_OPTIONAL: bool>(
    field: &impl GenerationField<IS_OPTIONAL>,
) -> Option<String> {
    field.generation()
}

type EachRole<F> = fn(&F, &mut dyn FnMut(&str));

/// Reads the field marked `#[user(roles)]`. It returns a function pointer, because with an
/// `impl Fn` the compiler would repeat its error for a field of the wrong type.
#[inline]
pub fn each_role<F: RoleField<Shape>, Shape>(field: &F) -> (&F, EachRole<F>) {
    (field, |field, each| field.each(each))
}

#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot hold this text",
    label = "expected `String` or `Option<String>`"
)]
pub trait TextField {
    fn text(&self) -> Option<&str>;
}

macro_rules! strings_are_text {
    ($($string:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl TextField for $string {
            fn text(&self) -> Option<&str> {
                Some(self)
            }
        }
    )*};
}

strings_are_text!(String, &str, Box<str>, Arc<str>);

#[diagnostic::do_not_recommend]
impl<T: TextField> TextField for Option<T> {
    fn text(&self) -> Option<&str> {
        self.as_ref()?.text()
    }
}

/// Reads a field marked `#[user(password)]`, `#[user(salt)]` or `#[user(hasher)]`.
pub fn optional_text<F: TextField>(field: &F) -> Option<&str> {
    field.text()
}

/// Reads the field marked `#[user(enabled)]`.
pub fn flag(field: &bool) -> bool {
    *field
}

#[cfg(feature = "expression")]
pub use super::value::Reading;

/// Without expressions, nothing reads a user's fields.
#[cfg(not(feature = "expression"))]
#[doc(hidden)]
pub type Reading<'a> = &'a std::convert::Infallible;

/// What an expression has read of a user's fields. It is empty if their type is not `Serialize`.
#[derive(Debug, Default)]
#[doc(hidden)]
pub struct Fields(
    #[cfg(feature = "expression")]
    pub(crate)  Option<Result<super::value::Value, super::value::ReadError>>,
);

/// `Reflect(user).fields(..)` resolves to the inherent method if `U` is `Serialize`, and otherwise
/// to that of [`WithoutFields`].
#[derive(Debug)]
#[doc(hidden)]
pub struct Reflect<'a, U>(pub &'a U);

#[cfg(feature = "expression")]
impl<U: serde::Serialize> Reflect<'_, U> {
    pub fn fields(&self, reading: Reading<'_>) -> Fields {
        Fields(Some(reading.of(self.0)))
    }
}

#[doc(hidden)]
pub trait WithoutFields {
    fn fields(&self, _: Reading<'_>) -> Fields {
        Fields::default()
    }
}

impl<U> WithoutFields for Reflect<'_, U> {}
