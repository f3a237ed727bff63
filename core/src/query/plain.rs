//! A statement with values of only the few types that every driver binds alike.

use sea_query::Value;

use super::statement::Statement;
use crate::authorization::SqlDialect;
#[cfg(any(feature = "time", feature = "chrono"))]
use crate::authorization::{ColumnValue, Scalar, internals::TimeKind};

/// SQL in pieces: a bound value goes between each two `texts`.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct PlainSql {
    pub texts: Vec<String>,
    pub values: Vec<PlainValue>,
}

#[derive(Clone, Debug)]
#[doc(hidden)]
pub enum PlainValue {
    Bool(Option<bool>),
    SmallInt(Option<i16>),
    Int(Option<i32>),
    BigInt(Option<i64>),
    Float(Option<f32>),
    Double(Option<f64>),
    Text(Option<String>),
    Bytes(Option<Vec<u8>>),
}

/// The SQL before and after a placeholder, which converts the value back to its original type.
type Conversion = (&'static str, &'static str);

type Lowered = Result<(PlainValue, Conversion), &'static str>;

impl Statement {
    /// Converts each value to a [`PlainValue`]. A value of another type becomes text inside a cast.
    #[doc(hidden)]
    pub fn plain(self, dialect: SqlDialect) -> Result<PlainSql, &'static str> {
        let (mut texts, mut values) = (self.texts, Vec::with_capacity(self.values.len()));
        for (at, value) in self.values.into_iter().enumerate() {
            let (value, (before, after)) = lower(value, dialect)?;
            if let Some([earlier, later]) = texts.get_mut(at..at + 2) {
                earlier.push_str(before);
                later.insert_str(0, after);
            }
            values.push(value);
        }
        Ok(PlainSql { texts, values })
    }
}

fn lower(value: Value, dialect: SqlDialect) -> Lowered {
    let plain = match value {
        Value::Bool(it) => PlainValue::Bool(it),
        Value::TinyInt(it) => PlainValue::SmallInt(it.map(i16::from)),
        Value::TinyUnsigned(it) => PlainValue::SmallInt(it.map(i16::from)),
        Value::SmallInt(it) => PlainValue::SmallInt(it),
        Value::SmallUnsigned(it) => PlainValue::Int(it.map(i32::from)),
        Value::Int(it) => PlainValue::Int(it),
        Value::Unsigned(it) => PlainValue::BigInt(it.map(i64::from)),
        Value::BigInt(it) => PlainValue::BigInt(it),
        Value::BigUnsigned(it) => {
            let signed = it.map(i64::try_from).transpose();
            PlainValue::BigInt(signed.map_err(|_| "one of its integers is too large")?)
        }
        Value::Float(it) => PlainValue::Float(it),
        Value::Double(it) => PlainValue::Double(it),
        Value::Char(it) => PlainValue::Text(it.map(String::from)),
        Value::String(it) => PlainValue::Text(it),
        Value::Bytes(it) => return Ok(bytes(it, dialect)),
        #[cfg(feature = "uuid")]
        Value::Uuid(it) if dialect == SqlDialect::Postgres => {
            return Ok(cast(it.map(|id| id.to_string()), " AS uuid)"));
        }
        #[cfg(feature = "uuid")]
        Value::Uuid(it) => return Ok(bytes(it.map(|id| id.as_bytes().to_vec()), dialect)),
        #[cfg(feature = "rust_decimal")]
        Value::Decimal(it) => return decimal(it, dialect),
        #[cfg(feature = "time")]
        Value::TimeDate(Some(it)) => return time(it, dialect),
        #[cfg(feature = "time")]
        Value::TimeDateTime(Some(it)) => return time(it, dialect),
        #[cfg(feature = "time")]
        Value::TimeDateTimeWithTimeZone(Some(it)) => return time(it, dialect),
        #[cfg(feature = "chrono")]
        Value::ChronoDate(Some(it)) => return time(it, dialect),
        #[cfg(feature = "chrono")]
        Value::ChronoDateTime(Some(it)) => return time(it, dialect),
        #[cfg(feature = "chrono")]
        Value::ChronoDateTimeUtc(Some(it)) => return time(it, dialect),
        #[cfg(feature = "chrono")]
        Value::ChronoDateTimeWithTimeZone(Some(it)) => return time(it, dialect),
        #[allow(unreachable_patterns, reason = "sea-query's other types have features")]
        _ => {
            return Err(
                "a custom rule has a value of a type that cannot be bound here; pass it as text, and cast it",
            );
        }
    };
    Ok((plain, ("", "")))
}

/// mysql_async sends bytes as text, which the server would read in the connection's character set.
fn bytes(bytes: Option<Vec<u8>>, dialect: SqlDialect) -> (PlainValue, Conversion) {
    if dialect != SqlDialect::MySql {
        return (PlainValue::Bytes(bytes), ("", ""));
    }
    let digits = bytes.map(|bytes| super::text::hexadecimal(&bytes));
    (PlainValue::Text(digits), ("UNHEX(", ")"))
}

#[allow(dead_code, reason = "only some features' types need it")]
fn cast(text: Option<String>, end: &'static str) -> (PlainValue, Conversion) {
    (PlainValue::Text(text), ("CAST(", end))
}

#[cfg(feature = "rust_decimal")]
fn decimal(number: Option<rust_decimal::Decimal>, dialect: SqlDialect) -> Lowered {
    let end = match dialect {
        SqlDialect::Postgres => " AS numeric)",
        // A `Decimal` has at most 29 digits, of which at most 28 follow the point.
        SqlDialect::MySql => " AS DECIMAL(57, 28))",
        SqlDialect::Sqlite => return Err("SQLite has no exact decimals"),
    };
    Ok(cast(number.map(|it| it.to_string()), end))
}

#[cfg(any(feature = "time", feature = "chrono"))]
fn time(value: impl ColumnValue, dialect: SqlDialect) -> Lowered {
    let Scalar::Time(mut time) = value.scalar() else {
        return Err("one of its times cannot be read");
    };
    let conversion = match (dialect, time.kind) {
        (SqlDialect::Sqlite, TimeKind::Date) => ("", ""),
        (SqlDialect::Sqlite, _) => {
            return Err(
                "SQLite stores times in several forms, so compare them with a column's methods, and not in a custom rule",
            );
        }
        (_, TimeKind::Date) => ("CAST(", " AS DATE)"),
        (SqlDialect::Postgres, TimeKind::Local) => ("CAST(", " AS timestamp)"),
        (SqlDialect::Postgres, TimeKind::Instant) => ("CAST(", " AS timestamptz)"),
        // The MySQL drivers set the session's time zone to UTC.
        (SqlDialect::MySql, _) => {
            time.kind = TimeKind::Local;
            ("CAST(", " AS DATETIME(6))")
        }
    };
    Ok((
        PlainValue::Text(Some(super::times::text(time)?)),
        conversion,
    ))
}
