use std::cmp::Ordering;
use std::fmt;

use super::{Field, Formula, Leaf, Operand, Ordered, Rule, Test, TestKind};

/// A field of `S` of type `T`, and its column. `#[subject(table = "...")]` makes a constant for
/// each field, such as `Post::AUTHOR_ID`.
///
/// NULL behaves as `None` does in Rust: it equals no value and differs from every one.
pub struct Column<S, T> {
    pub(crate) table: &'static str,
    pub(crate) name: &'static str,
    pub(super) field: fn(&S) -> &T,
}

/// Makes a subject's constant.
pub const fn column<S, T>(
    table: &'static str,
    name: &'static str,
    field: fn(&S) -> &T,
) -> Column<S, T> {
    Column { table, name, field }
}

impl<S: 'static, T: Field + 'static> Column<S, T> {
    fn test(self, kind: TestKind) -> Rule<S> {
        let test = Test {
            table: self.table,
            column: self.name,
            is_nullable: T::IS_NULLABLE,
            kind,
        };
        Rule(Formula::Leaf(Leaf::Column(
            reader(move |subject| (self.field)(subject).read()),
            test,
        )))
    }

    /// Equal to `value`.
    pub fn eq(self, value: impl Operand<T::Value>) -> Rule<S> {
        self.is_in([value])
    }

    /// Not equal to `value`, or NULL.
    pub fn ne(self, value: impl Operand<T::Value>) -> Rule<S> {
        !self.eq(value)
    }

    /// Equal to one of `values`.
    pub fn is_in(self, values: impl IntoIterator<Item: Operand<T::Value>>) -> Rule<S> {
        self.test(TestKind::OneOf(
            values.into_iter().map(|value| value.operand()).collect(),
        ))
    }
}

macro_rules! orderings {
    ($($(#[$doc:meta])* $name:ident: $side:ident, $or_equal:literal;)*) => {
        impl<S: 'static, T: Field + 'static> Column<S, T> {$(
            $(#[$doc])*
            pub fn $name(self, value: impl Operand<T::Value>) -> Rule<S>
            where
                T::Value: Ordered,
            {
                self.test(TestKind::Beyond(Ordering::$side, $or_equal, value.operand()))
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
    pub fn is_null(self) -> Rule<S> {
        let test = Test {
            table: self.table,
            column: self.name,
            is_nullable: true,
            kind: TestKind::IsNull,
        };
        let read = reader(move |subject| {
            (self.field)(subject)
                .as_ref()
                .map(|_| super::Scalar::Bool(true))
        });
        Rule(Formula::Leaf(Leaf::Column(read, test)))
    }

    /// Not NULL.
    pub fn is_not_null(self) -> Rule<S> {
        !self.is_null()
    }
}

fn reader<S>(
    read: impl for<'s> Fn(&'s S) -> Option<super::Scalar<'s>> + Send + Sync + 'static,
) -> super::Read<S> {
    Box::new(read)
}

impl<S, T> Clone for Column<S, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S, T> Copy for Column<S, T> {}

impl<S, T> fmt::Debug for Column<S, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Column({}.{})", self.table, self.name)
    }
}
