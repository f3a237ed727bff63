//! What a column can hold, and be compared with.

use std::borrow::Cow;
use std::cmp::Ordering;

/// A value as the database holds it. Checks compare these too, so the two cannot disagree.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scalar<'a> {
    /// A boolean.
    Bool(bool),
    /// An integer.
    Integer(i64),
    /// Text, compared exactly whatever the column's collation.
    Text(Cow<'a, str>),
    /// A UUID. Needs feature `uuid`.
    #[cfg(feature = "uuid")]
    Uuid(uuid::Uuid),
    /// A date or a time. Needs feature `time` or `chrono`.
    #[cfg(any(feature = "time", feature = "chrono"))]
    Time(super::time::Time),
    /// An exact decimal number. Needs feature `rust_decimal`.
    #[cfg(feature = "rust_decimal")]
    Decimal(rust_decimal::Decimal),
}

impl Scalar<'_> {
    pub(super) fn into_owned(self) -> Scalar<'static> {
        match self {
            Self::Bool(value) => Scalar::Bool(value),
            Self::Integer(value) => Scalar::Integer(value),
            Self::Text(value) => Scalar::Text(value.into_owned().into()),
            #[cfg(feature = "uuid")]
            Self::Uuid(value) => Scalar::Uuid(value),
            #[cfg(any(feature = "time", feature = "chrono"))]
            Self::Time(value) => Scalar::Time(value),
            #[cfg(feature = "rust_decimal")]
            Self::Decimal(value) => Scalar::Decimal(value),
        }
    }

    /// A total order that agrees with `==`, for sorting and searching. `lt` and `gt` do not use it.
    pub(crate) fn sort_order(&self, other: &Scalar<'_>) -> Ordering {
        match (self, other) {
            (Self::Bool(left), Scalar::Bool(right)) => left.cmp(right),
            (Self::Integer(left), Scalar::Integer(right)) => left.cmp(right),
            (Self::Text(left), Scalar::Text(right)) => (**left).cmp(right),
            #[cfg(feature = "uuid")]
            (Self::Uuid(left), Scalar::Uuid(right)) => left.cmp(right),
            #[cfg(any(feature = "time", feature = "chrono"))]
            (Self::Time(left), Scalar::Time(right)) => left.sort_key().cmp(&right.sort_key()),
            #[cfg(feature = "rust_decimal")]
            (Self::Decimal(left), Scalar::Decimal(right)) => left.cmp(right),
            _ => self.rank().cmp(&other.rank()),
        }
    }

    fn rank(&self) -> u8 {
        match self {
            Self::Bool(_) => 0,
            Self::Integer(_) => 1,
            Self::Text(_) => 2,
            #[cfg(feature = "uuid")]
            Self::Uuid(_) => 3,
            #[cfg(any(feature = "time", feature = "chrono"))]
            Self::Time(_) => 4,
            #[cfg(feature = "rust_decimal")]
            Self::Decimal(_) => 5,
        }
    }

    #[inline]
    pub(super) fn order(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Integer(left), Self::Integer(right)) => Some(left.cmp(right)),
            #[cfg(any(feature = "time", feature = "chrono"))]
            (Self::Time(left), Self::Time(right)) => left.order(right),
            #[cfg(feature = "rust_decimal")]
            (Self::Decimal(left), Self::Decimal(right)) => Some(left.cmp(right)),
            _ => None,
        }
    }
}

/// A type that a [`Rule`](crate::Rule) can compare. Implement it for your own enums and id types.
///
/// ```
/// use assize::{ColumnValue, Scalar, Subject};
///
/// enum Status {
///     Draft,
///     Published,
/// }
///
/// impl ColumnValue for Status {
///     fn scalar(&self) -> Scalar<'_> {
///         match self {
///             Self::Draft => Scalar::Text("draft".into()),
///             Self::Published => Scalar::Text("published".into()),
///         }
///     }
/// }
///
/// #[derive(Subject)]
/// #[subject(table = "posts")]
/// struct Post {
///     status: Status,
/// }
///
/// let is_published = Post::STATUS.eq(Status::Published);
/// assert!(is_published.holds(&Post { status: Status::Published }));
/// assert!(!is_published.holds(&Post { status: Status::Draft }));
/// ```
#[diagnostic::on_unimplemented(
    message = "a rule cannot compare a column of type `{Self}`",
    note = "implement `ColumnValue` if it is stored as a boolean, an integer or text; times and decimals need assize's feature `time`, `chrono` or `rust_decimal`; otherwise use `Rule::custom`"
)]
pub trait ColumnValue {
    /// The value as it is stored.
    fn scalar(&self) -> Scalar<'_>;
}

/// A [`ColumnValue`] that is stored as an integer, a time or a decimal, so that rules can use `lt`,
/// `le`, `gt` and `ge` on it. Text has no order that databases agree on.
#[diagnostic::on_unimplemented(
    message = "a rule cannot order values of type `{Self}`",
    note = "only integers, times and decimals have the same order in every database; otherwise use `Rule::custom`"
)]
pub trait Ordered: ColumnValue {}

macro_rules! integers {
    ($($integer:ty),*) => {$(
        impl ColumnValue for $integer {
            #[inline]
            fn scalar(&self) -> Scalar<'_> {
                Scalar::Integer((*self).into())
            }
        }

        #[diagnostic::do_not_recommend]
        impl Ordered for $integer {}
    )*};
}

integers!(i8, i16, i32, i64, u8, u16, u32);

impl ColumnValue for bool {
    #[inline]
    fn scalar(&self) -> Scalar<'_> {
        Scalar::Bool(*self)
    }
}

impl ColumnValue for String {
    #[inline]
    fn scalar(&self) -> Scalar<'_> {
        Scalar::Text(self.into())
    }
}

#[cfg(feature = "uuid")]
impl ColumnValue for uuid::Uuid {
    #[inline]
    fn scalar(&self) -> Scalar<'_> {
        Scalar::Uuid(*self)
    }
}

#[cfg(feature = "rust_decimal")]
impl ColumnValue for rust_decimal::Decimal {
    fn scalar(&self) -> Scalar<'_> {
        Scalar::Decimal(*self)
    }
}

#[cfg(feature = "rust_decimal")]
#[diagnostic::do_not_recommend]
impl Ordered for rust_decimal::Decimal {}

/// A field's type: a [`ColumnValue`], or an `Option` of one.
pub trait Field {
    type Value: ColumnValue;

    const IS_NULLABLE: bool;

    fn read(&self) -> Option<Scalar<'_>>;
}

impl<V: ColumnValue> Field for V {
    type Value = V;

    const IS_NULLABLE: bool = false;

    #[inline]
    fn read(&self) -> Option<Scalar<'_>> {
        Some(self.scalar())
    }
}

impl<V: ColumnValue> Field for Option<V> {
    type Value = V;

    const IS_NULLABLE: bool = true;

    #[inline]
    fn read(&self) -> Option<Scalar<'_>> {
        self.as_ref().map(V::scalar)
    }
}

/// What a column of type `V` is compared with: a `V`, a reference to one, or `&str` for text.
#[diagnostic::on_unimplemented(
    message = "a column of type `{V}` cannot be compared with `{Self}`",
    label = "expected `{V}`",
    note = "for NULL, write `is_null()`"
)]
pub trait Operand<V> {
    fn operand(&self) -> Scalar<'_>;
}

#[diagnostic::do_not_recommend]
impl<V: ColumnValue> Operand<V> for V {
    #[inline]
    fn operand(&self) -> Scalar<'_> {
        self.scalar()
    }
}

#[diagnostic::do_not_recommend]
impl<V: ColumnValue> Operand<V> for &V {
    #[inline]
    fn operand(&self) -> Scalar<'_> {
        self.scalar()
    }
}

#[diagnostic::do_not_recommend]
impl Operand<String> for &str {
    #[inline]
    fn operand(&self) -> Scalar<'_> {
        Scalar::Text((*self).into())
    }
}
