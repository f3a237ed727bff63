//! The types of fields that are known to hold no guarded value, and those that may hold some.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::num::{
    NonZeroI32, NonZeroI64, NonZeroU8, NonZeroU16, NonZeroU32, NonZeroU64, NonZeroUsize,
};
use std::sync::Arc;

use super::redact::{FieldAnswers, FieldQuestions, Redact, Redacted};

#[diagnostic::on_unimplemented(
    message = "`{Self}` has guarded fields, which cannot be checked in this place",
    note = "`check_change` takes a value with no other guarded value inside; check each one by itself",
    note = "the key of a map and the item of a set cannot be redacted"
)]
#[doc(hidden)]
pub trait Unguarded: Send + Sync {}

macro_rules! unguarded {
    ($($(#[$feature:meta])? $(<$($parameter:ident: $bound:path),*>)? for $($type:ty),+;)*) => {$(
        $(#[$feature])?
        unguarded!(@each [$($($parameter: $bound),*)?] $($type),+);
    )*};
    (@each $generics:tt $($type:ty),+) => { $(unguarded!(@one $generics $type);)+ };
    (@one [$($generics:tt)*] $type:ty) => {
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> Unguarded for $type where Self: Send + Sync {}

        #[diagnostic::do_not_recommend]
        impl<$($generics)*> Redact for $type where Self: Send + Sync {
            fn __ask(&self, _: &mut FieldQuestions<'_>) {}

            fn __hide(&mut self, _: &FieldAnswers) {}
        }
    };
}

unguarded! {
    for (), bool, char, f32, f64, i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize;
    for NonZeroI32, NonZeroI64, NonZeroU8, NonZeroU16, NonZeroU32, NonZeroU64, NonZeroUsize;
    for &'static str, Cow<'static, str>, Box<str>, Arc<str>;
    for std::time::Duration, std::time::SystemTime, std::path::PathBuf, IpAddr, Ipv4Addr, Ipv6Addr;
    <T: Unguarded> for Arc<T>, Arc<[T]>, Box<[T]>;
    <T: Unguarded> for BTreeSet<T>;
    <T: Unguarded, Hasher: Sized> for HashSet<T, Hasher>;
    <T: Sized> for Redacted<T>;
    #[cfg(feature = "uuid")]
    for uuid::Uuid;
    #[cfg(feature = "time")]
    for time::Date, time::Duration, time::Time, time::PrimitiveDateTime, time::OffsetDateTime;
    #[cfg(feature = "chrono")]
    for chrono::NaiveDate, chrono::NaiveTime, chrono::NaiveDateTime;
    #[cfg(feature = "chrono")]
    <Zone: chrono::TimeZone> for chrono::DateTime<Zone>;
    #[cfg(feature = "rust_decimal")]
    for rust_decimal::Decimal;
}

#[diagnostic::do_not_recommend]
impl Unguarded for String {}

#[diagnostic::do_not_recommend]
impl Redact for String {
    fn __ask(&self, _: &mut FieldQuestions<'_>) {}

    fn __hide(&mut self, _: &FieldAnswers) {}

    fn __is_empty_text(&self) -> bool {
        self.is_empty()
    }
}

macro_rules! containers {
    ($([$($generics:tt)*] $type:ty, |$it:ident| $items:expr, $items_mut:expr $(, $more:item)?;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<T: Unguarded, $($generics)*> Unguarded for $type {}

        #[diagnostic::do_not_recommend]
        impl<T: Redact, $($generics)*> Redact for $type {
            fn __ask<'a>(&'a self, questions: &mut FieldQuestions<'a>) {
                let $it = self;
                $items.into_iter().for_each(|item: &T| item.__ask(questions));
            }

            fn __hide(&mut self, answers: &FieldAnswers) {
                let $it = self;
                $items_mut.into_iter().for_each(|item: &mut T| item.__hide(answers));
            }

            $($more)?
        }
    )*};
}

containers! {
    [] Option<T>, |it| it, it, fn __is_empty_text(&self) -> bool { self.as_ref().is_some_and(T::__is_empty_text) };
    [] Box<T>, |it| [&**it], [&mut **it];
    [] Vec<T>, |it| it, it;
    [] VecDeque<T>, |it| it, it;
    [const LENGTH: usize] [T; LENGTH], |it| it, it;
    [Key: Unguarded] BTreeMap<Key, T>, |it| it.values(), it.values_mut();
    [Key: Unguarded, Hasher: Send + Sync] HashMap<Key, T, Hasher>, |it| it.values(), it.values_mut();
}

macro_rules! tuples {
    ($(($($type:ident $index:tt),*))*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($type: Unguarded),*> Unguarded for ($($type,)*) {}

        #[diagnostic::do_not_recommend]
        impl<$($type: Redact),*> Redact for ($($type,)*) {
            fn __ask<'a>(&'a self, questions: &mut FieldQuestions<'a>) {
                $(self.$index.__ask(questions);)*
            }

            fn __hide(&mut self, answers: &FieldAnswers) {
                $(self.$index.__hide(answers);)*
            }
        }
    )*};
}

tuples! {
    (A 0, B 1)
    (A 0, B 1, C 2)
    (A 0, B 1, C 2, D 3)
}
