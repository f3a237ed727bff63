//! The columns by which rows refer to each other, and what a subject says about its table.
#![cfg_attr(
    not(feature = "sql"),
    expect(dead_code, reason = "only relations read them")
)]

use std::any::Any;
use std::marker::PhantomData;
use std::sync::Arc;

use super::column::Names;
use super::parent::{Key as KeyValue, KeyKind};
use super::{Column, Field, Scalar};
use crate::name::SubjectType;

/// What `#[derive(Subject)]` knows of a table beside its columns.
#[derive(Debug)]
#[doc(hidden)]
pub struct Table {
    pub name: &'static str,
    /// The fields that are marked `#[subject(key)]`.
    pub key: Option<fn() -> Key>,
    /// The column of the field that is marked `#[user(identifier)]`.
    pub identifier: Option<&'static str>,
    pub enabled: Enabled,
}

/// Where a table of users keeps the field that is marked `#[user(enabled)]`.
#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
pub enum Enabled {
    Always,
    Column(&'static str),
    Skipped,
}

/// One or more columns of one table.
#[derive(Clone)]
#[expect(missing_debug_implementations, reason = "not public API")]
pub struct Key {
    pub(crate) row_type: &'static SubjectType,
    pub(crate) table_name: &'static str,
    pub(crate) columns: Arc<[KeyColumn]>,
}

type Read = dyn for<'a> Fn(&'a dyn Any) -> Option<Scalar<'a>> + Send + Sync;

pub(crate) struct KeyColumn {
    pub(crate) names: Names,
    pub(crate) kind: KeyKind,
    pub(crate) is_nullable: bool,
    /// Whether the field is taken for a Rust enum. PostgreSQL gets its values as literals, which
    /// take the column's type.
    pub(crate) is_label: bool,
    read: Box<Read>,
}

impl KeyColumn {
    fn of<S: Any, T: Field + 'static>(column: Column<S, T>) -> Self {
        let reader = column.reader();
        Self {
            names: column.names,
            kind: column.kind,
            is_nullable: T::IS_NULLABLE,
            is_label: reader.has_few_values(),
            read: Box::new(move |row| reader.read(row.downcast_ref()?)),
        }
    }
}

/// The values of a key's columns in one row.
pub(crate) type Values = Arc<[Scalar<'static>]>;

impl Key {
    /// `None` if a column is NULL, or if the row is of another type.
    pub(crate) fn read(&self, row: &dyn Any) -> Option<Values> {
        let read = |column: &KeyColumn| (column.read)(row).map(Scalar::into_owned);
        self.columns.iter().map(read).collect()
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &'static str> {
        self.columns.iter().map(|column| column.names.1)
    }

    pub(crate) fn is(&self, other: &Self) -> bool {
        self.row_type.id == other.row_type.id && self.names().eq(other.names())
    }
}

/// A [`Column`], or a tuple of columns of one table.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a key",
    label = "expected a column, such as `Folder::ID`, or a tuple of columns of one table",
    note = "each column's type must be an integer, a `String`, a `Uuid` or your own `ColumnValue`, or an `Option` of one"
)]
#[doc(hidden)]
pub trait Columns {
    type Row: Any;
    /// The columns' types, without `Option`.
    type Types;

    fn key(self) -> Key;
}

fn key_of<S: Any>(table_name: &'static str, columns: Arc<[KeyColumn]>) -> Key {
    Key {
        row_type: SubjectType::of::<S>(),
        table_name,
        columns,
    }
}

#[diagnostic::do_not_recommend]
impl<S: Any, T: Field + 'static> Columns for Column<S, T> {
    type Row = S;
    type Types = T::Value;

    fn key(self) -> Key {
        key_of::<S>(self.names.0, [KeyColumn::of(self)].into())
    }
}

macro_rules! tuples {
    ($(($($type:ident $index:tt),*))*) => {$(
        #[diagnostic::do_not_recommend]
        impl<S: Any, $($type: Field + 'static),*> Columns for ($(Column<S, $type>,)*) {
            type Row = S;
            type Types = ($($type::Value,)*);

            fn key(self) -> Key {
                key_of::<S>(self.0.names.0, [$(KeyColumn::of(self.$index)),*].into())
            }
        }
    )*};
}

tuples! {
    (A 0, B 1)
    (A 0, B 1, C 2)
    (A 0, B 1, C 2, D 3)
    (A 0, B 1, C 2, D 3, E 4)
    (A 0, B 1, C 2, D 3, E 4, F 5)
}

/// Refuses an `Option` in a field that is marked `#[subject(key)]`.
#[diagnostic::on_unimplemented(
    message = "a field of type `{Self}` cannot be marked `#[subject(key)]`",
    note = "a key is never NULL, and is an integer, a `String`, a `Uuid` or your own `ColumnValue`"
)]
pub trait NeverNull {}

#[diagnostic::do_not_recommend]
impl<V: super::ColumnValue> NeverNull for V {}

#[doc(hidden)]
pub fn key_column<S, T: NeverNull>(column: Column<S, T>) -> Column<S, T> {
    column
}

/// `KindProbe::<T>::KIND` resolves to the inherent constant if `T` is a known type of key, and
/// otherwise to that of [`OtherKind`].
#[derive(Debug)]
#[doc(hidden)]
pub struct KindProbe<T>(PhantomData<T>);

impl<T: Field<Value: KeyValue>> KindProbe<T> {
    #[doc(hidden)]
    pub const KIND: KeyKind = T::Value::KIND;
}

#[doc(hidden)]
pub trait OtherKind {
    const KIND: KeyKind = KeyKind::Unknown;
}

impl<T> OtherKind for KindProbe<T> {}
