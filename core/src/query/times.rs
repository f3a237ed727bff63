//! Dates and times.

use std::cmp::Ordering;
use std::ops::Range;

use sea_query::{BinOper, Expr, ExprTrait};

use super::parts::{Written, cast_in_postgres, constant, not_for_sqlite, operator};
use crate::authorization::SqlDialect;
use crate::authorization::internals::{Time, TimeKind};

/// The years 1 to 9999, in Unix seconds.
const YEARS: Range<i64> = -62_135_596_800..253_402_300_800;
/// The Unix seconds that MySQL's `TIMESTAMP` can hold in any time zone.
const TIMESTAMPS: Range<i64> = 86_400..i32::MAX as i64 - 86_400;
const OUT_OF_RANGE: &str = "databases agree only on times in the years 1 to 9999";

/// SQL that compares the column with `time`. A `side` of `Equal` tests for equality.
pub(super) fn compare(
    column: &Expr,
    (side, or_equal): (Ordering, bool),
    time: Time,
    dialect: Option<SqlDialect>,
) -> Written {
    if !YEARS.contains(&time.seconds) {
        return Err(OUT_OF_RANGE);
    }
    let is_date = time.kind == TimeKind::Date;
    if dialect == Some(SqlDialect::Sqlite) && !is_date {
        let bound = Expr::tuple([time.seconds.into(), i64::from(time.nanos).into()]);
        return Ok(in_sqlite(column, time.kind).binary(operator(side, or_equal), bound));
    }
    // The servers keep microseconds, so no stored value equals a time between two of them.
    let nanos = Ord::min(time.nanos, 999_999_999) / 1000 * 1000;
    let or_equal = match side {
        _ if nanos == time.nanos => or_equal,
        Ordering::Equal => return Ok(constant(false)),
        side => side.is_lt(),
    };
    let may_be_mysql = matches!(dialect, None | Some(SqlDialect::MySql));
    let time = Time { nanos, ..time };
    let local = Time {
        kind: TimeKind::Local,
        ..time
    };
    // sqlx binds an instant as a `TIMESTAMP`, and MariaDB takes one that is out of range for zero.
    let bound = match dialect {
        _ if time.kind != TimeKind::Instant || TIMESTAMPS.contains(&time.seconds) => value(time),
        // sqlx reads MySQL's times as UTC.
        Some(SqlDialect::MySql) => value(local),
        None => Some(cast_in_postgres(text(time)?.into(), "timestamptz")),
        Some(_) => value(time),
    };
    let bound = bound.ok_or(OUT_OF_RANGE)?;
    let mut test = match side {
        // For `=`, MySQL 8 rounds the value to the precision of the column's index.
        Ordering::Equal if may_be_mysql => column
            .clone()
            .gte(bound.clone())
            .and(column.clone().lte(bound)),
        _ => column.clone().binary(operator(side, or_equal), bound),
    };
    if side.is_lt() && may_be_mysql {
        // sqlx reads MySQL's `0000-00-00` as NULL.
        let text = cast_in_postgres(column.clone(), "text");
        test = test.and(text.binary(BinOper::NotLike, constant("0000-%")));
    }
    if dialect.is_none() && !is_date {
        test = test.and(not_for_sqlite(
            "a rule on times needs sql_dialect(SqlDialect::Sqlite) on the authorizer",
        ));
    }
    Ok(test)
}

/// The seconds and the nanoseconds of whatever sqlx reads as a time: text in several forms, which
/// do not sort alike, Unix seconds, or a Julian day. SQLite's own functions keep only milliseconds.
fn in_sqlite(column: &Expr, kind: TimeKind) -> Expr {
    let whole_seconds = match kind {
        TimeKind::Instant => {
            "substr(?, 1, 19) || CASE substr(?, 20, 1) WHEN '.' THEN ltrim(substr(?, 21), '0123456789') ELSE substr(?, 20) END"
        }
        _ => "substr(?, 1, 19)",
    };
    let julian = "((? - 2440587.5) * 86400.0)";
    let floor = format!("(CAST({julian} AS INTEGER) - ({julian} < CAST({julian} AS INTEGER)))");
    let seconds = format!(
        "CASE typeof(?) WHEN 'integer' THEN ? WHEN 'real' THEN {floor} ELSE CAST(strftime('%s', {whole_seconds}) AS INTEGER) END"
    );
    let nanos = format!(
        "CASE WHEN typeof(?) = 'real' THEN CAST(({julian} - {floor}) * 1e9 AS INTEGER) \
         WHEN substr(?, 20, 1) = '.' THEN CAST(round(CAST(substr(?, 20) AS REAL) * 1e9) AS INTEGER) ELSE 0 END"
    );
    Expr::tuple([seconds, nanos].map(|text| {
        let columns = vec![column.clone(); text.matches('?').count()];
        Expr::cust_with_exprs(text, columns)
    }))
}

fn value(time: Time) -> Option<Expr> {
    #[cfg(feature = "time")]
    let (date, local, utc) = {
        let utc = time::OffsetDateTime::from_unix_timestamp(time.seconds).ok()?;
        let utc = utc.replace_nanosecond(time.nanos).ok()?;
        (utc.date(), utc.date().with_time(utc.time()), utc)
    };
    #[cfg(not(feature = "time"))]
    let (date, local, utc) = {
        let utc = chrono::DateTime::from_timestamp(time.seconds, time.nanos)?;
        (utc.date_naive(), utc.naive_utc(), utc)
    };
    Some(match time.kind {
        TimeKind::Date => date.into(),
        TimeKind::Local => local.into(),
        TimeKind::Instant => utc.into(),
    })
}

/// Formats the time for SQL, in UTC and to the microsecond.
pub(super) fn text(time: Time) -> Result<String, &'static str> {
    #[cfg(feature = "time")]
    let day = time::OffsetDateTime::from_unix_timestamp(time.seconds)
        .map(|it| it.date())
        .ok();
    #[cfg(not(feature = "time"))]
    let day = chrono::DateTime::from_timestamp(time.seconds, 0).map(|it| it.date_naive());
    let day = day
        .filter(|_| YEARS.contains(&time.seconds))
        .ok_or(OUT_OF_RANGE)?;
    let zone = match time.kind {
        TimeKind::Date => return Ok(day.to_string()),
        TimeKind::Local => "",
        TimeKind::Instant => "+00:00",
    };
    let (second, micros) = (
        time.seconds.rem_euclid(86_400),
        Ord::min(time.nanos / 1000, 999_999),
    );
    let (hour, minute, second) = (second / 3600, second / 60 % 60, second % 60);
    Ok(format!(
        "{day} {hour:02}:{minute:02}:{second:02}.{micros:06}{zone}"
    ))
}
