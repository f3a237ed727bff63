//! Finds the few rules that can match a path, by the text that their patterns start with or contain.

use std::collections::{BTreeMap, BTreeSet};

use aho_corasick::{AhoCorasick, AhoCorasickKind};
use regex_syntax::hir::{Hir, HirKind, Look};

#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub(super) rule: usize,
    /// Whether the rule's pattern is a plain prefix of the path, so that its regex need not run.
    pub(super) surely_fits: bool,
}

struct Prefix {
    text: Vec<u8>,
    /// The index of the longest shorter prefix. The empty prefix has none.
    parent: Option<usize>,
    /// The rules with this prefix, in their configured order.
    candidates: Vec<Candidate>,
}

#[derive(Default)]
pub(super) struct PathIndex {
    /// Sorted, starting with the empty prefix.
    prefixes: Vec<Prefix>,
    /// A search for the texts that paths must contain, and the rules of each text.
    parts: Option<(AhoCorasick, Vec<Vec<usize>>)>,
}

/// The literal prefix of every matching path, and whether that prefix is the whole pattern.
fn start_of(pattern: &Hir) -> Option<(Vec<u8>, bool)> {
    let HirKind::Concat(parts) = pattern.kind() else {
        return None;
    };
    match (parts.first()?.kind(), parts.get(1)?.kind()) {
        (HirKind::Look(Look::Start), HirKind::Literal(text)) => {
            Some((text.0.to_vec(), parts.len() == 2))
        }
        _ => None,
    }
}

fn shortest(texts: &[&[u8]]) -> usize {
    texts.iter().map(|text| text.len()).min().unwrap_or(0)
}

/// Texts of which every match contains at least one.
fn required_parts(pattern: &Hir) -> Option<Vec<&[u8]>> {
    match pattern.kind() {
        HirKind::Literal(text) => Some(vec![&text.0]),
        HirKind::Capture(group) => required_parts(&group.sub),
        HirKind::Repetition(repeated) if repeated.min > 0 => required_parts(&repeated.sub),
        HirKind::Concat(parts) => parts
            .iter()
            .rev()
            .filter_map(required_parts)
            .max_by_key(|texts| shortest(texts)),
        HirKind::Alternation(choices) => Some(
            choices
                .iter()
                .map(required_parts)
                .collect::<Option<Vec<_>>>()?
                .concat(),
        ),
        _ => None,
    }
}

impl PathIndex {
    /// Takes the path pattern of each rule. `None` stands for a rule with no pattern or a
    /// backtracking one, which is a candidate for every path.
    pub(super) fn new<'a>(
        patterns: impl Iterator<Item = Option<&'a str>>,
    ) -> Result<Self, aho_corasick::BuildError> {
        let mut by_prefix = BTreeMap::from([(Vec::new(), Vec::new())]);
        let mut by_part = BTreeMap::<_, Vec<_>>::new();
        for (rule, pattern) in patterns.enumerate() {
            let parsed = pattern.and_then(|pattern| regex_syntax::parse(pattern).ok());
            let (prefix, surely_fits) = parsed.as_ref().and_then(start_of).unwrap_or_default();
            // A prefix is cheaper to look up, but a lone slash tells no paths apart.
            match parsed.as_ref().and_then(required_parts) {
                Some(parts) if prefix.len() <= 1 && shortest(&parts) > 1 => {
                    parts
                        .into_iter()
                        .for_each(|part| by_part.entry(part.to_vec()).or_default().push(rule));
                }
                _ => by_prefix
                    .entry(prefix)
                    .or_default()
                    .push(Candidate { rule, surely_fits }),
            }
        }
        let mut index = Self::default();
        for (text, candidates) in by_prefix {
            let parent = index.longest_prefix_of(&text);
            index.prefixes.push(Prefix {
                text,
                parent,
                candidates,
            });
        }
        if !by_part.is_empty() {
            let search = AhoCorasick::builder()
                .kind(Some(AhoCorasickKind::ContiguousNFA))
                .build(by_part.keys())?;
            index.parts = Some((search, by_part.into_values().collect()));
        }
        Ok(index)
    }

    fn longest_prefix_of(&self, path: &[u8]) -> Option<usize> {
        // Whatever sorts between a prefix of the path and the path also starts with that prefix.
        let mut index = self
            .prefixes
            .partition_point(|prefix| *prefix.text <= *path)
            .checked_sub(1)?;
        while !path.starts_with(&self.prefixes.get(index)?.text) {
            index = self.prefixes.get(index)?.parent?;
        }
        Some(index)
    }

    fn rules_by_part(&self, path: &str) -> BTreeSet<usize> {
        let (mut seen, mut rules) = (BTreeSet::new(), BTreeSet::new());
        if let Some((search, rules_of_each)) = &self.parts {
            for found in search
                .find_overlapping_iter(path)
                .filter(|found| seen.insert(found.pattern()))
            {
                rules.extend(
                    rules_of_each
                        .get(found.pattern().as_usize())
                        .into_iter()
                        .flatten(),
                );
            }
        }
        rules
    }

    /// The rules that may match `path`, in their configured order.
    pub(super) fn candidates(&self, path: &str) -> impl Iterator<Item = Candidate> {
        let (longest, by_part) = (
            self.longest_prefix_of(path.as_bytes()),
            self.rules_by_part(path),
        );
        let mut next_rule = 0;
        std::iter::from_fn(move || {
            let prefixes = std::iter::successors(self.prefixes.get(longest?), |prefix| {
                self.prefixes.get(prefix.parent?)
            });
            let by_prefix = prefixes.filter_map(|Prefix { candidates, .. }| {
                candidates
                    .get(candidates.partition_point(|it| it.rule < next_rule))
                    .copied()
            });
            let by_part = by_part.range(next_rule..).next().map(|&rule| Candidate {
                rule,
                surely_fits: false,
            });
            let first = by_prefix
                .chain(by_part)
                .min_by_key(|candidate| candidate.rule)?;
            next_rule = first.rule + 1;
            Some(first)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_rule_that_matches_is_left_out_and_none_is_sure_by_mistake() {
        let patterns = [
            "^/a",
            "^/ab?",
            "^/a|/b",
            "(?i)^/A",
            "^/a/b$",
            "^/(a|b)/",
            "/b",
            "(?m)^/b",
            "^/a*",
            "^/é",
            "^/",
            "^/ab",
            "^/a/",
            "^",
            "a/b",
            "(ab|/é)+",
            "(ab)?/",
            "^/(ab|b)/a",
            "ab|",
            "^/ab|^/b/",
            "(?i)ab",
        ];
        let index = PathIndex::new(patterns.map(Some).into_iter()).unwrap();
        let regexes = patterns.map(|pattern| regex::Regex::new(pattern).unwrap());
        let paths = (0..5).fold(vec![String::new()], |paths, _| {
            let longer =
                |path: String| ["", "/", "a", "b", "é", "\n"].map(|piece| format!("{path}{piece}"));
            paths.into_iter().flat_map(longer).collect()
        });
        for path in paths {
            let fitting = index
                .candidates(&path)
                .filter(|found| found.surely_fits || regexes[found.rule].is_match(&path));
            let expected = (0..patterns.len()).filter(|&rule| regexes[rule].is_match(&path));
            assert!(fitting.map(|found| found.rule).eq(expected), "{path:?}");
        }
    }
}
