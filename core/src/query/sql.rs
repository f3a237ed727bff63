//! Writes a formula so that SQL selects no row that a check would refuse.
//!
//! Negation goes down to the leaves. Above them, SQL's NULL can then only count as false.

use sea_query::{Expr, ExprTrait};

use super::parts::{Written, balanced, constant};
use super::terms::Term;
use crate::authorization::internals::{Formula, Parts, TOO_DEEP};

type Part<'a> = &'a Formula<Term<'a>>;

pub(super) fn write(formula: Part<'_>) -> Written {
    match formula {
        _ if !can_hide_a_failure(formula, true) => has_truth(formula, true),
        Formula::All(parts) => {
            let each = parts.iter().map(write).collect::<Result<_, _>>()?;
            Ok(balanced(each, Expr::and).unwrap_or_else(|| constant(true)))
        }
        // The parts before the first parent are kept out of the test for missing parents, which
        // would bind their values a second time.
        Formula::Any(parts) => {
            let parts = Vec::from_iter(parts.iter());
            let (safe, rest) =
                parts.split_at(parts.iter().take_while(|part| !part.can_fail()).count());
            let rest = and_if_some(
                join(rest.iter().copied(), true, false)?,
                are_evaluable(rest, Some(true))?,
            );
            let mut each = each(safe.iter().copied(), true)?;
            each.push(rest);
            Ok(balanced(each, Expr::or).unwrap_or_else(|| constant(false)))
        }
        _ => Ok(and_if_some(
            has_truth(formula, true)?,
            is_evaluable(formula)?,
        )),
    }
}

/// SQL that holds only where a check evaluates the formula to false, and not where it fails.
pub(super) fn write_opposite(formula: Part<'_>) -> Written {
    Ok(and_if_some(
        has_truth(formula, false)?,
        is_evaluable(formula)?,
    ))
}

fn and_if_some(first: Expr, second: Option<Expr>) -> Expr {
    second.into_iter().fold(first, Expr::and)
}

/// SQL that holds where the formula's value equals `wanted`. A part whose parent row is missing is
/// neither true nor false.
fn has_truth(formula: Part<'_>, wanted: bool) -> Written {
    match formula {
        Formula::Constant(value) => Ok(constant(*value == wanted)),
        Formula::Not(inner) => has_truth(inner, !wanted),
        Formula::All(parts) => join(parts.iter(), wanted, wanted),
        Formula::Any(parts) => join(parts.iter(), wanted, !wanted),
        Formula::AtLeast(count, parts) => at_least(*count, parts, wanted),
        Formula::Leaf(term) => term_has_truth(term, wanted),
        Formula::TooDeep => Err(TOO_DEEP),
    }
}

fn each<'a>(
    parts: impl Iterator<Item = Part<'a>>,
    wanted: bool,
) -> Result<Vec<Expr>, &'static str> {
    // A loop, since an unoptimised `collect` would put ten frames on the stack for each level.
    let mut written = Vec::new();
    for part in parts {
        written.push(has_truth(part, wanted)?);
    }
    Ok(written)
}

fn join<'a>(parts: impl Iterator<Item = Part<'a>>, wanted: bool, is_and: bool) -> Written {
    let operator = if is_and { Expr::and } else { Expr::or };
    Ok(balanced(each(parts, wanted)?, operator).unwrap_or_else(|| constant(is_and)))
}

fn at_least(count: usize, parts: &Parts<Term<'_>>, wanted: bool) -> Written {
    // The formula is false if at least `len - count + 1` parts are false.
    let count = if wanted {
        count
    } else {
        (parts.iter().len() + 1).saturating_sub(count)
    };
    let one_if = |part| Expr::case(part, constant(1)).finally(constant(0)).into();
    let ones = each(parts.iter(), wanted)?.into_iter().map(one_if);
    let sum = balanced(ones.collect(), Expr::add).unwrap_or_else(|| constant(0));
    Ok(sum.gte(constant(count as u64)))
}

fn term_has_truth(term: &Term<'_>, wanted: bool) -> Written {
    Ok(match term {
        Term::Test(column, kind) => column.write(kind, wanted)?,
        Term::Custom(sql) if wanted => sql.clone()?,
        Term::Custom(sql) => Expr::case(sql.clone()?, constant(false))
            .finally(constant(true))
            .into(),
        Term::Parent(parent, formula) if wanted => parent.finds(Some(has_truth(formula, true)?)),
        Term::Parent(parent, formula) => {
            parent.is_null_or_finds_any_spelling(has_truth(formula, false)?)
        }
    })
}

/// Whether [`has_truth`] can hold through a later part, on a row whose check fails at an earlier one.
fn can_hide_a_failure(formula: Part<'_>, wanted: bool) -> bool {
    match formula {
        Formula::Not(inner) => can_hide_a_failure(inner, !wanted),
        Formula::Leaf(Term::Parent(_, inner)) => can_hide_a_failure(inner, wanted),
        Formula::All(parts) | Formula::Any(parts) => {
            let one_is_enough = matches!(formula, Formula::Any(_)) == wanted;
            one_is_enough && parts.iter().rev().skip(1).any(Formula::can_fail)
                || parts.iter().any(|part| can_hide_a_failure(part, wanted))
        }
        Formula::AtLeast(..) => formula.can_fail(),
        Formula::Constant(_) | Formula::Leaf(_) | Formula::TooDeep => false,
    }
}

/// SQL that holds if a check of the row would meet no missing parent. `None` if the formula refers
/// to no parent.
fn is_evaluable(formula: Part<'_>) -> Result<Option<Expr>, &'static str> {
    match formula {
        Formula::Not(inner) => is_evaluable(inner),
        Formula::Leaf(Term::Parent(parent, inner)) => {
            Ok(Some(parent.is_null_or_finds(is_evaluable(inner)?)))
        }
        Formula::All(parts) => are_evaluable(&Vec::from_iter(parts.iter()), Some(false)),
        Formula::Any(parts) => are_evaluable(&Vec::from_iter(parts.iter()), Some(true)),
        Formula::AtLeast(_, parts) => are_evaluable(&Vec::from_iter(parts.iter()), None),
        Formula::Constant(_) | Formula::Leaf(_) | Formula::TooDeep => Ok(None),
    }
}

/// [`is_evaluable`] for a list. A check stops at the first part whose value is `decisive`, so the
/// parents of later parts may be missing.
fn are_evaluable(parts: &[Part<'_>], decisive: Option<bool>) -> Result<Option<Expr>, &'static str> {
    let (earlier, later) = match parts {
        [] => return Ok(None),
        [part] => return is_evaluable(part),
        _ => parts.split_at(parts.len() / 2),
    };
    let rest = match (are_evaluable(later, decisive)?, decisive) {
        (Some(rest), Some(truth)) => Some(join(earlier.iter().copied(), truth, false)?.or(rest)),
        (rest, _) => rest,
    };
    let start = are_evaluable(earlier, decisive)?;
    Ok(start.into_iter().chain(rest).reduce(Expr::and))
}
