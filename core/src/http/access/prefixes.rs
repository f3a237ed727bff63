//! Finds the few rules that can match a path, by the text that their patterns start with.

use std::collections::BTreeMap;

use regex_syntax::hir::{HirKind, Look};

#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub(super) rule: usize,
    /// Whether its pattern is that text and nothing more.
    pub(super) surely_fits: bool,
}

struct Node {
    prefix: Vec<u8>,
    /// The node of the longest shorter prefix.
    parent: usize,
    /// Its own rules and those of its ancestors, in order.
    candidates: Vec<Candidate>,
}

/// Sorted, starting with the empty prefix.
pub(super) struct Prefixes(Vec<Node>);

/// What every matching path starts with, and whether that is enough.
fn start_of(pattern: &str) -> Option<(Vec<u8>, bool)> {
    let parsed = regex_syntax::parse(pattern).ok()?;
    let HirKind::Concat(parts) = parsed.kind() else {
        return None;
    };
    match (parts.first()?.kind(), parts.get(1)?.kind()) {
        (HirKind::Look(Look::Start), HirKind::Literal(text)) => {
            Some((text.0.to_vec(), parts.len() == 2))
        }
        _ => None,
    }
}

impl Prefixes {
    /// `None` for a rule whose pattern is absent or cannot be looked into.
    pub(super) fn new<'a>(patterns: impl Iterator<Item = Option<&'a str>>) -> Self {
        let mut own = BTreeMap::from([(Vec::new(), Vec::new())]);
        for (rule, pattern) in patterns.enumerate() {
            let (prefix, surely_fits) = pattern.and_then(start_of).unwrap_or_default();
            own.entry(prefix)
                .or_default()
                .push(Candidate { rule, surely_fits });
        }
        let mut all = Self(Vec::new());
        for (prefix, mut candidates) in own {
            let parent = all.longest_in(&prefix);
            candidates.extend(
                all.0
                    .get(parent)
                    .into_iter()
                    .flat_map(|parent| &parent.candidates),
            );
            candidates.sort_by_key(|candidate| candidate.rule);
            all.0.push(Node {
                prefix,
                parent,
                candidates,
            });
        }
        all
    }

    fn longest_in(&self, path: &[u8]) -> usize {
        // Whatever sorts between a prefix of the path and the path also starts with that prefix.
        let mut index = self
            .0
            .partition_point(|node| *node.prefix <= *path)
            .saturating_sub(1);
        while let Some(node) = self
            .0
            .get(index)
            .filter(|node| !path.starts_with(&node.prefix))
        {
            index = node.parent;
        }
        index
    }

    pub(super) fn candidates(&self, path: &str) -> &[Candidate] {
        self.0
            .get(self.longest_in(path.as_bytes()))
            .map_or(&[], |node| &node.candidates)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_rule_that_matches_is_left_out_and_none_is_sure_by_mistake() {
        let patterns = [
            "^/a", "^/ab?", "^/a|/b", "(?i)^/A", "^/a/b$", "^/(a|b)/", "/b", "(?m)^/b", "^/a*",
            "^/é", "^/", "^/ab", "^/a/", "^",
        ];
        let prefixes = Prefixes::new(patterns.map(Some).into_iter());
        let regexes = patterns.map(|pattern| regex::Regex::new(pattern).unwrap());
        let paths = (0..5).fold(vec![String::new()], |paths, _| {
            let longer =
                |path: String| ["", "/", "a", "b", "é", "\n"].map(|piece| format!("{path}{piece}"));
            paths.into_iter().flat_map(longer).collect()
        });
        for path in paths {
            let fitting = prefixes
                .candidates(&path)
                .iter()
                .filter(|found| found.surely_fits || regexes[found.rule].is_match(&path));
            let expected = (0..patterns.len()).filter(|&rule| regexes[rule].is_match(&path));
            assert!(fitting.map(|found| found.rule).eq(expected), "{path:?}");
        }
    }
}
