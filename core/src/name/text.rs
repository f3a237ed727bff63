//! Names as they appear in messages.

use std::fmt;

const LONGEST_SHOWN: usize = 128;

/// Shows a name that may come from a request: escaped, and cut if it is long.
pub(crate) struct Quoted<'a>(pub(crate) &'a str);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.split_at(self.0.floor_char_boundary(LONGEST_SHOWN)) {
            (whole, "") => write!(f, "{whole:?}"),
            (start, _) => write!(f, "{start:?}..."),
        }
    }
}

/// The candidate that `name` is most likely a misspelling of.
pub(crate) fn nearest<'a>(
    name: &str,
    candidates: impl Iterator<Item = &'a str>,
) -> Option<&'a str> {
    if name.len() > LONGEST_SHOWN {
        return None;
    }
    let name = name.to_uppercase();
    candidates
        .map(|candidate| {
            (
                strsim::osa_distance(&name, &candidate.to_uppercase()),
                candidate,
            )
        })
        .filter(|(distance, _)| *distance <= name.len().div_ceil(2))
        .min()
        .map(|(_, candidate)| candidate)
}

/// [`nearest`] for an attribute or a role. A shared prefix, such as `ROLE_`, does not count towards
/// their likeness.
pub(crate) fn nearest_attribute<'a>(
    name: &str,
    candidates: impl Iterator<Item = &'a str>,
) -> Option<&'a str> {
    nearest(name, candidates).filter(|near| {
        let (name, near) = (name.to_uppercase(), near.to_uppercase());
        let words = name
            .split_inclusive(['_', '.', ':'])
            .zip(near.split_inclusive(['_', '.', ':']));
        let shared: usize = words
            .take_while(|(one, other)| one == other)
            .map(|(word, _)| word.len())
            .sum();
        strsim::osa_distance(&name, &near) <= ((name.len() - shared) / 3).max(1)
    })
}

/// A stricter [`nearest`], for messages in which a wrong guess would mislead.
#[cfg(feature = "yaml")]
pub(crate) fn mistyped<'a>(
    name: &str,
    candidates: impl Iterator<Item = &'a str>,
) -> Option<&'a str> {
    nearest(name, candidates).filter(|near| {
        let distance = strsim::osa_distance(&name.to_lowercase(), &near.to_lowercase());
        distance <= 1 || distance == 2 && name.len() >= 8 && name.get(..2) == near.get(..2)
    })
}

/// `app::Page<app::Post>` as `Page<Post>`.
pub(crate) fn short_type_name(full: &str) -> String {
    full.split_inclusive(['<', '>', '(', ')', '[', ']', ',', ';', '&', ' '])
        .filter_map(|path| path.rsplit("::").next())
        .collect()
}

/// Formats `rows` as a text table, with each column as wide as its widest cell.
#[cfg(any(feature = "console", feature = "testing"))]
pub(crate) fn table(rows: &[Vec<String>]) -> String {
    let width = |column| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell: &String| cell.chars().count())
            .max()
            .unwrap_or(0)
    };
    let widths = Vec::from_iter((0..rows.first().map_or(0, Vec::len)).map(width));
    let line = |row: &Vec<String>| {
        row.iter()
            .zip(&widths)
            .map(|(cell, width)| format!("{cell:width$}  "))
            .collect::<String>()
    };
    rows.iter()
        .map(|row| line(row).trim_end().to_owned() + "\n")
        .collect()
}
