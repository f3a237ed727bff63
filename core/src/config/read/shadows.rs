//! Warns of a rule or a firewall that can never match, because an earlier one takes all its requests.

use std::collections::HashMap;

use super::item::Item;
use crate::http::Conditions;

const SPECIAL: [char; 14] = [
    '\\', '.', '+', '*', '?', '(', ')', '|', '[', ']', '{', '}', '^', '$',
];
const LONGEST_PREFIX: usize = 200;

#[derive(Default)]
pub(super) struct Shadows {
    /// The line of each entry that matches every path with a prefix, keyed by that prefix.
    by_prefix: HashMap<String, usize>,
    /// The line of each entry without a custom matcher, keyed by its conditions as text.
    by_conditions: HashMap<String, usize>,
}

/// The literal prefix of every path that `pattern` matches, and whether every path with that prefix
/// matches.
pub(super) fn prefix(pattern: Option<&str>) -> (&str, bool) {
    let Some(pattern) =
        pattern.filter(|pattern| !matches!(*pattern, "" | "^" | "/" | ".*" | "^.*"))
    else {
        return ("/", true);
    };
    let mut depth = 0_i32;
    let has_alternatives = pattern.chars().any(|c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == '|' && depth <= 0
    });
    let Some(body) = pattern
        .strip_prefix('^')
        .filter(|body| body.starts_with('/') && !has_alternatives)
    else {
        return ("/", false);
    };
    match body.split_at(body.find(SPECIAL).unwrap_or(body.len())) {
        (literal, "" | ".*") => (literal, true),
        // The last character may be optional.
        (literal, rest) if rest.starts_with(['?', '*', '{']) => (
            literal
                .split_at(literal.floor_char_boundary(literal.len() - 1).max(1))
                .0,
            false,
        ),
        (literal, _) => (literal, false),
    }
}

impl Shadows {
    pub(super) fn add(&mut self, item: &Item<'_>, conditions: &Conditions, what: &str) {
        let (line, written) = (item.node.position.line, conditions.to_string());
        let (start, takes_all) = prefix(conditions.path.as_deref());
        let wider = (1..=start.len().min(LONGEST_PREFIX))
            .find_map(|end| self.by_prefix.get(start.get(..end)?));
        if let Some(earlier) = wider.or(self.by_conditions.get(&written)) {
            item.warn(format!(
                "this {what} can never match: the one at line {earlier} takes all its requests"
            ));
        }
        if conditions.test.is_some() {
            return;
        }
        self.by_conditions.entry(written).or_insert(line);
        if takes_all
            && conditions.host.is_none()
            && conditions.port.is_none()
            && conditions.methods.is_empty()
            && conditions.ips.is_empty()
        {
            self.by_prefix.entry(start.to_owned()).or_insert(line);
        }
    }
}
