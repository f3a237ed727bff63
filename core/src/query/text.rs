//! Text, compared exactly whatever the column's type and collation.

use sea_query::{Expr, ExprTrait, Func};

use super::parts::{Typing, Written, any_of, balanced, cast_in_postgres, constant};
use crate::authorization::SqlDialect;

fn reject_nul(texts: &[&str]) -> Result<(), &'static str> {
    match texts.iter().any(|text| text.contains('\0')) {
        true => Err("databases disagree on text with a NUL in it"),
        false => Ok(()),
    }
}

pub(super) fn one_of(column: &Expr, texts: &[&str], typing: Typing) -> Written {
    reject_nul(texts)?;
    let exact = texts
        .iter()
        .map(|&text| is_exactly(column, text.into(), constant(i32::from(!text.is_empty()))));
    Ok(balanced(exact.collect(), Expr::or)
        .into_iter()
        .fold(loosely(column, texts, typing), Expr::and))
}

/// [`one_of`] for a list that is too long to bind. It compares the UTF-8 bytes as hexadecimal
/// literals, so it uses no index.
pub(super) fn one_of_many(column: &Expr, texts: &[&str], dialect: SqlDialect) -> Written {
    reject_nul(texts)?;
    let (template, uses) = match dialect {
        SqlDialect::Postgres => ("upper(encode(convert_to($1, 'UTF8'), 'hex'))", 1),
        // In a UTF-16 database this is NULL, so neither the test nor its negation selects a row.
        SqlDialect::Sqlite => ("CASE hex('a') WHEN '61' THEN hex(?) END", 1),
        SqlDialect::MySql => (
            "CASE CHARSET(?) WHEN 'binary' THEN HEX(?) ELSE HEX(CONVERT(? USING utf8mb4)) END",
            3,
        ),
    };
    let digits = |text: &&str| constant(hexadecimal(text.as_bytes()));
    let stored = Expr::cust_with_exprs(template, vec![as_read(column); uses]);
    Ok(any_of(&stored, texts.iter().map(digits).collect()))
}

/// In upper case, as SQL's `HEX` gives it.
pub(super) fn hexadecimal(bytes: &[u8]) -> String {
    let each = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    let each = each.filter_map(|digit| char::from_digit(digit.into(), 16));
    String::from_iter(each).to_uppercase()
}

/// Avoids `LIKE`, which has wildcards and may ignore case.
pub(super) fn starts_with(column: &Expr, start: &str) -> Written {
    reject_nul(&[start])?;
    // `substr` counts bytes in a binary column and characters in any other, so try both lengths.
    let mut lengths = vec![start.chars().count(), start.len()];
    lengths.dedup();
    let tests = lengths.into_iter().map(|length| {
        let cut =
            Func::cust("substr").args([as_read(column), constant(1), constant(length as u64)]);
        is_exactly(
            &cut.into(),
            start.into(),
            constant(i32::from(!start.is_empty())),
        )
    });
    Ok(balanced(tests.collect(), Expr::or).unwrap_or_else(|| constant(false)))
}

/// Finds these texts by an index, and any others that the collation calls equal.
pub(super) fn loosely(column: &Expr, texts: &[&str], typing: Typing) -> Expr {
    let value = |text: &str| match typing {
        Typing::Named(name) => cast_in_postgres(text.into(), name),
        // MySQL has a mode in which a backslash is no escape.
        Typing::Label if !text.contains(|c: char| c.is_control() || "\\'\"".contains(c)) => {
            constant(text)
        }
        Typing::Text | Typing::Label => text.into(),
    };
    // PostgreSQL compares a `CHAR(n)` with text after it takes the padding off.
    let unpadded = texts
        .iter()
        .filter(|text| text.ends_with(' '))
        .map(|text| text.trim_end_matches(' '));
    any_of(
        column,
        texts.iter().copied().chain(unpadded).map(value).collect(),
    )
}

/// The text that a client reads. In PostgreSQL, `bpchar` keeps any padding and takes an enum's
/// label, and `cstring` sheds the collation.
pub(super) fn as_read(column: &Expr) -> Expr {
    // In parentheses, since sea-query drops a cast that stands right inside another.
    let cast = |value, name| cast_in_postgres(Expr::tuple([value]), name);
    ["bpchar", "cstring", "text"]
        .into_iter()
        .fold(column.clone(), cast)
}

/// SQL that holds if the column is exactly `text`. `=` may ignore case, accents or trailing spaces,
/// but `REPLACE` does not in any of the three databases.
///
/// Removing `text` from the column must leave nothing, and `text` must occur `times` times. The
/// caller passes 1, or 0 if `text` is empty.
pub(super) fn is_exactly(column: &Expr, text: Expr, times: Expr) -> Expr {
    let left = |mark| {
        Func::char_length(Func::cust("replace").args([
            as_read(column),
            text.clone(),
            constant(mark),
        ]))
    };
    // Not `=`: MariaDB would reuse that result for a text that only the collation calls equal.
    let is_zero = |number: Expr| number.lt(constant(1));
    is_zero(left("").into()).and(is_zero(Func::abs(left("x").sub(times)).into()))
}
