use std::any::Any;
use std::cmp::Ordering;
use std::fmt;
use std::marker::PhantomData;

use super::parent::KeyKind;
use super::short::{Comparison, Short};
use super::{Choices, Field, Form, Formula, Leaf, Operand, Ordered, Rule, Scalar, Test, TestKind};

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
    has_few_values: bool,
}

#[inline(always)]
fn value<T: Field + 'static>(field: &dyn Any) -> Option<Scalar<'_>> {
    field.downcast_ref::<T>()?.read()
}

/// Tells only whether the field is NULL, for a type that rules cannot compare.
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
    /// Whether the type takes at most two bytes, as an enum without fields does. Its texts then
    /// come from the program, and never from a user.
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

/// A field of the subject `S` and its column in the database. Its methods make [`Rule`]s.
///
/// [`#[derive(Subject)]`](derive@crate::Subject#columns) with `#[subject(table = "...")]` makes a
/// constant of this type for each field. `T` is the type of the field.
///
/// ```
/// use assize::Subject;
///
/// #[derive(Subject)]
/// #[subject(table = "posts")]
/// struct Post {
///     status: String,
///     reviewer_id: Option<i64>,
/// }
///
/// let post = Post { status: "draft".into(), reviewer_id: None };
/// assert!(Post::STATUS.is_in(["draft", "review"]).holds(&post));
/// assert!(Post::REVIEWER_ID.is_null().holds(&post));
///
/// // NULL differs from every value, as `None` does.
/// assert!(Post::REVIEWER_ID.ne(7).holds(&post));
/// assert!(!Post::REVIEWER_ID.lt(7).holds(&post));
/// ```
///
/// | methods | types of field |
/// | --- | --- |
/// | `eq`, `ne`, `is_in` | `bool`, integers, `String`, `Uuid`, times, decimals, and your own [`ColumnValue`](crate::ColumnValue)s |
/// | `lt`, `le`, `gt`, `ge` | integers, times and decimals, but not text, because databases disagree on its order |
/// | `starts_with` | `String` |
/// | `is_null`, `is_not_null` | any `Option` |
///
/// The integers are `i8` to `i64` and `u8` to `u32`. A field may also be an `Option` of any of
/// these types.
///
/// # NULL and text
///
/// The SQL of a rule selects the same rows that the rule holds for in Rust.
///
/// - NULL behaves as `None` does. It equals no value and differs from every value, also under `!`.
/// - Text is compared exactly, even if the column ignores case, accents or trailing spaces. The
///   padding of PostgreSQL's `CHAR(n)` counts, because your struct holds it too.
/// - Text with a NUL character cannot become SQL. Text with a character that the column's character
///   set lacks makes the query fail.
/// - `is_in` binds three values for each text, and SQLite accepts 32,766 in one query. A list of over
///   5,000 integers, texts or UUIDs is written out as digits instead. Such texts use no index, and on
///   SQLite need a database in UTF-8. With sea-query, such texts and UUIDs need
///   [`sql_dialect`](crate::AuthorizerBuilder#method.sql_dialect).
///
/// On PostgreSQL, a Rust enum that implements `ColumnValue` can be compared with an `ENUM` column,
/// and the comparison can use an index. If the field is a `String` and the column is an `ENUM` or
/// `citext`, name the column's type, as in `#[subject(postgres_type = "citext")]`.
///
/// # Times, decimals and UUIDs
///
/// `Post::PUBLISHED_AT.le(OffsetDateTime::now_utc())` is a rule like any other. Turn on the type's
/// feature in assize, and the matching one, such as `with-time`, in sea-query-sqlx or SeaORM.
///
/// | feature | types | in SQL |
/// | --- | --- | --- |
/// | `time` | `OffsetDateTime`, `PrimitiveDateTime`, `Date` | The value that you compare with must lie in the years 1 to 9999. |
/// | `chrono` | `DateTime`, `NaiveDateTime`, `NaiveDate` | The same limit applies. |
/// | `rust_decimal` | `Decimal` | SQLite has no exact decimals, so the rule is an error there. The column must have at most 28 digits, which is what a `Decimal` holds. |
/// | `uuid` | `Uuid` | In a text column, `eq` finds the value with or without hyphens, in lower or in upper case. On PostgreSQL, such a column needs `#[subject(postgres_type = "text")]`. |
///
/// A time in SQLite, and a `Uuid` in a text column in MySQL, need
/// [`sql_dialect`](crate::AuthorizerBuilder#method.sql_dialect) on the builder. Without it, the
/// database refuses the query.
///
/// SQLite stores times in several forms, so the rule converts each row and uses no index. It reads
/// the forms that sqlx and SQLite themselves write. A comparison never selects a row in another
/// form, such as one with `+0200` as its offset.
///
/// sqlx reads MySQL's `0000-00-00` as `None`. Comparisons agree with that, but `is_null` does not,
/// so replace such values with NULL.
pub struct Column<S, T> {
    pub(crate) names: Names,
    pub(super) kind: KeyKind,
    field: fn(&S) -> &dyn Any,
    of_type: PhantomData<fn(&S) -> &T>,
}

/// Makes a subject's constant.
pub const fn column<S, T>(names: Names, kind: KeyKind, field: fn(&S) -> &dyn Any) -> Column<S, T> {
    Column {
        names,
        kind,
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
            None => self.test(TestKind::equal_to(value.into_owned())),
        }
    }

    /// Not equal to `value`, or NULL.
    #[inline(always)]
    pub fn ne(self, value: impl Operand<T::Value>) -> Rule<S> {
        !self.eq(value)
    }

    /// Equal to one of `values`.
    pub fn is_in(self, values: impl IntoIterator<Item: Operand<T::Value>>) -> Rule<S> {
        let values = values.into_iter().map(|value| value.operand().into_owned());
        self.test(TestKind::OneOf(Choices::new(
            values.collect(),
            Scalar::sort_order,
        )))
    }
}

impl<S: 'static, T: Field<Value = String> + 'static> Column<S, T> {
    /// Starts with exactly this text, and is not NULL. No character has a special meaning, and case
    /// counts. The SQL uses no index.
    pub fn starts_with(self, start: impl Into<String>) -> Rule<S> {
        self.test(TestKind::StartsWith(start.into()))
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
