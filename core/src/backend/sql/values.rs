//! Hands sea-query's values to sqlx.

use sea_query::Value;
use sqlx::{Arguments, QueryBuilder, Row};

use crate::BoxError;
use crate::authorization::internals::Row as Cells;

/// Runs `$body` with `$bound` as the value in a type that all three databases can bind.
macro_rules! with_value {
    ($value:expr, |$bound:ident| $body:expr) => {
        with_value!($value, |$bound| $body,
            plain [Bool, SmallInt, Int, BigInt, Float, Double, String, Bytes]
            converted [
                TinyInt => |it| Ok(i16::from(it)),
                TinyUnsigned => |it| Ok(i16::from(it)),
                SmallUnsigned => |it| Ok(i32::from(it)),
                Unsigned => |it| Ok(i64::from(it)),
                BigUnsigned => i64::try_from,
                Char => |it| Ok(String::from(it)),
            ]
            optional [
                "uuid" Uuid,
                "time" TimeDate, "time" TimeTime, "time" TimeDateTime, "time" TimeDateTimeWithTimeZone,
                "chrono" ChronoDate, "chrono" ChronoTime, "chrono" ChronoDateTime, "chrono" ChronoDateTimeUtc,
                "chrono" ChronoDateTimeLocal,
            ]
        )
    };
    ($value:expr, |$bound:ident| $body:expr, plain [$($plain:ident),*] converted [$($other:ident => $convert:expr,)*] optional [$($feature:literal $optional:ident,)*]) => {
        match $value {
            $(sea_query::Value::$plain($bound) => $body,)*
            $(sea_query::Value::$other(value) => {
                let converted: Result<_, std::num::TryFromIntError> = value.map($convert).transpose();
                let $bound = converted?;
                $body
            })*
            $(#[cfg(feature = $feature)] sea_query::Value::$optional($bound) => $body,)*
            #[cfg(feature = "chrono")]
            sea_query::Value::ChronoDateTimeWithTimeZone(value) => {
                let $bound = value.map(|time| time.to_utc());
                $body
            }
            _ => Err("sqlx cannot bind one of its values here; use `condition` with sea-query".into()),
        }
    };
}

/// sqlx has no decimals for SQLite.
#[cfg(any(feature = "postgres", feature = "mysql"))]
macro_rules! with_value_or_decimal {
    ($value:expr, |$bound:ident| $body:expr) => {
        match $value {
            #[cfg(feature = "rust_decimal")]
            sea_query::Value::Decimal($bound) => $body,
            other => with_value!(other, |$bound| $body),
        }
    };
}

macro_rules! binding {
    ($($feature:literal: $database:ident, $with:ident;)*) => {$(
        #[cfg(feature = $feature)]
        impl Binding for sqlx::$database {
            fn add(arguments: &mut Self::Arguments, value: Value) -> Result<(), BoxError> {
                $with!(value, |it| arguments.add(it))
            }

            fn push(query: &mut QueryBuilder<Self>, value: Value) -> Result<(), BoxError> {
                $with!(value, |it| {
                    query.push_bind(it);
                    Ok(())
                })
            }

            fn cells(row: &Self::Row) -> sqlx::Result<Cells> {
                let cell = |at| match row.try_get::<Option<String>, _>(at) {
                    Ok(text) => Ok(text.map(String::into_bytes)),
                    Err(_) => row.try_get_unchecked(at),
                };
                (0..row.len()).map(cell).collect()
            }
        }
    )*};
}

pub trait Binding: sqlx::Database {
    fn add(arguments: &mut Self::Arguments, value: Value) -> Result<(), BoxError>;

    /// Try `add` first: sqlx's `push_bind` panics on a value that it cannot encode.
    fn push(query: &mut QueryBuilder<Self>, value: Value) -> Result<(), BoxError>;

    fn cells(row: &Self::Row) -> sqlx::Result<Cells>;
}

binding! {
    "sqlite": Sqlite, with_value;
    "postgres": Postgres, with_value_or_decimal;
    "mysql": MySql, with_value_or_decimal;
}
