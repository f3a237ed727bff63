use std::any::Any;
use std::cmp::Ordering;
use std::fmt;
use std::marker::PhantomData;

use super::short::{Comparison, Short};
use super::{Field, Form, Formula, Leaf, Operand, Ordered, Rule, Scalar, Test, TestKind};

/// A table, one of its columns, and any `postgres_type`.
pub(crate) type Names = &'static (&'static str, &'static str, Option<&'static str>);

/// Reads a field whatever its type, without a closure to allocate.
pub(super) struct Reader<S> {
    field: fn(&S) -> &dyn Any,
    of_type: &'static ForAType,
}

struct ForAType {
    value: fn(&dyn Any) -> Option<Scalar<'_>>,
    compare: fn(&dyn Any, &Comparison) -> Option<bool>,
    #[cfg_attr(not(feature = "sql"), expect(dead_code, reason = "only SQL needs it"))]
    has_few_values: bool,
}

#[inline(always)]
fn value<T: Field + 'static>(field: &dyn Any) -> Option<Scalar<'_>> {
    field.downcast_ref::<T>()?.read()
}

/// Tells only whether it is NULL, for a type that rules cannot compare.
#[inline(always)]
fn presence<V: 'static>(field: &dyn Any) -> Option<Scalar<'_>> {
    field
        .downcast_ref::<Option<V>>()?
        .as_ref()
        .map(|_| Scalar::Bool(true))
}

impl<S> Clone for Reader<S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S> Copy for Reader<S> {}

impl<S> Reader<S> {
    /// As an enum without fields has, so that no text of it is a user's.
    #[cfg(feature = "sql")]
    pub(super) fn has_few_values(&self) -> bool {
        self.of_type.has_few_values
    }

    #[inline(always)]
    pub(super) fn read<'s>(&self, subject: &'s S) -> Option<Scalar<'s>> {
        (self.of_type.value)((self.field)(subject))
    }

    #[inline(always)]
    pub(super) fn compare(&self, subject: &S, comparison: &Comparison) -> Option<bool> {
        (self.of_type.compare)((self.field)(subject), comparison)
    }
}

/// A field of `S` of type `T`, and its column. `#[subject(table = "...")]` makes a constant for
/// each field, such as `Post::AUTHOR_ID`.
///
/// NULL behaves as `None` does in Rust: it equals no value and differs from every one.
pub struct Column<S, T> {
    pub(crate) names: Names,
    field: fn(&S) -> &dyn Any,
    of_type: PhantomData<fn(&S) -> &T>,
}

/// Makes a subject's constant.
pub const fn column<S, T>(names: Names, field: fn(&S) -> &dyn Any) -> Column<S, T> {
    Column {
        names,
        field,
        of_type: PhantomData,
    }
}

impl<S: 'static, T: Field + 'static> Column<S, T> {
    #[inline(always)]
    pub(super) fn reader(self) -> Reader<S> {
        Reader {
            field: self.field,
            of_type: &ForAType {
                value: value::<T>,
                compare: |field, comparison| comparison.holds(value::<T>(field)),
                has_few_values: const { size_of::<T::Value>() <= 2 },
            },
        }
    }

    #[inline(always)]
    fn short(self, comparison: Comparison) -> Rule<S> {
        Rule(Form::Short(Short::new(
            self.reader(),
            self.names,
            T::IS_NULLABLE,
            comparison,
        )))
    }

    fn test(self, kind: TestKind) -> Rule<S> {
        Rule::of(Formula::Leaf(Leaf::Column(
            self.reader(),
            Test {
                names: self.names,
                is_nullable: T::IS_NULLABLE,
                kind,
            },
        )))
    }

    /// Equal to `value`.
    #[inline(always)]
    pub fn eq(self, value: impl Operand<T::Value>) -> Rule<S> {
        let value = value.operand();
        match Comparison::equal_to(&value) {
            Some(comparison) => self.short(comparison),
            None => self.test(TestKind::OneOf(vec![value.into_owned()])),
        }
    }

    /// Not equal to `value`, or NULL.
    #[inline(always)]
    pub fn ne(self, value: impl Operand<T::Value>) -> Rule<S> {
        !self.eq(value)
    }

    /// Equal to one of `values`.
    pub fn is_in(self, values: impl IntoIterator<Item: Operand<T::Value>>) -> Rule<S> {
        self.test(TestKind::OneOf(
            values
                .into_iter()
                .map(|value| value.operand().into_owned())
                .collect(),
        ))
    }
}

macro_rules! orderings {
    ($($(#[$doc:meta])* $name:ident: $side:ident, $or_equal:literal;)*) => {
        impl<S: 'static, T: Field + 'static> Column<S, T> {$(
            $(#[$doc])*
            #[inline(always)]
            pub fn $name(self, value: impl Operand<T::Value>) -> Rule<S>
            where
                T::Value: Ordered,
            {
                match value.operand() {
                    Scalar::Integer(bound) => self.short(Comparison::Beyond(Ordering::$side, $or_equal, bound)),
                    other => self.test(TestKind::Beyond(Ordering::$side, $or_equal, other.into_owned())),
                }
            }
        )*}
    };
}

orderings! {
    /// Less than `value`, and not NULL.
    lt: Less, false;
    /// At most `value`, and not NULL.
    le: Less, true;
    /// Greater than `value`, and not NULL.
    gt: Greater, false;
    /// At least `value`, and not NULL.
    ge: Greater, true;
}

impl<S: 'static, V: 'static> Column<S, Option<V>> {
    /// NULL. The value may be of any type, such as a time.
    #[inline(always)]
    pub fn is_null(self) -> Rule<S> {
        let reader = Reader {
            field: self.field,
            of_type: &ForAType {
                value: presence::<V>,
                compare: |field, comparison| comparison.holds(presence::<V>(field)),
                has_few_values: false,
            },
        };
        Rule(Form::Short(Short::new(
            reader,
            self.names,
            true,
            Comparison::IsNull,
        )))
    }

    /// Not NULL.
    #[inline(always)]
    pub fn is_not_null(self) -> Rule<S> {
        !self.is_null()
    }
}

impl<S, T> Clone for Column<S, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S, T> Copy for Column<S, T> {}

impl<S, T> fmt::Debug for Column<S, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Column({}.{})", self.names.0, self.names.1)
    }
}
