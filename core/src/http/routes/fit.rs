//! Whether a firewall or a rule takes all of a route's requests, some, or none.
//!
//! The pattern's automaton is walked over the route's template, with every character at once for a
//! parameter, so the answer is exact. It holds the set of states so far, so the work is linear.

use std::collections::{BTreeSet, HashMap};

use axum::http::Method;
use regex_automata::hybrid::LazyStateID;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::util::{start, syntax};
use regex_syntax::utf8::Utf8Sequences;

use super::template::{Piece, Template};
use crate::http::access::Matcher;

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Eq, Ord)]
pub(super) enum Fit {
    None,
    Some,
    All,
}

impl Fit {
    /// Combines the fits of several kinds of request. If they differ, the result is `Some`.
    fn of_each(kinds: impl IntoIterator<Item = Self>) -> Self {
        kinds
            .into_iter()
            .reduce(|one, other| if one == other { one } else { Self::Some })
            .unwrap_or(Self::None)
    }
}

impl From<bool> for Fit {
    fn from(fits: bool) -> Self {
        if fits { Self::All } else { Self::None }
    }
}

type States = BTreeSet<LazyStateID>;

struct Automaton {
    dfa: DFA,
    cache: Cache,
    /// The lowest character that a parameter can hold.
    first_character: char,
    /// Caches the states after a parameter, keyed by the state before it and whether it may hold
    /// slashes.
    after_parameter: HashMap<(LazyStateID, bool), States>,
}

/// Each method gives `None` if the automaton grows too large.
impl Automaton {
    fn new(pattern: &str, allows_ambiguous_paths: bool) -> Option<Self> {
        // Clearing the cache would void the states that are held here.
        let config = DFA::config().minimum_cache_clear_count(Some(0));
        let syntax = syntax::Config::new().dot_matches_new_line(true);
        let dfa = DFA::builder()
            .configure(config)
            .syntax(syntax)
            .build(pattern)
            .ok()?;
        Some(Self {
            cache: dfa.create_cache(),
            dfa,
            // The layer otherwise refuses control characters.
            first_character: if allows_ambiguous_paths { '\0' } else { ' ' },
            after_parameter: HashMap::new(),
        })
    }

    /// Match states and dead states are final, whatever bytes follow.
    fn next(&mut self, state: LazyStateID, byte: u8) -> Option<LazyStateID> {
        match state.is_match() || state.is_dead() {
            true => Some(state),
            false => self.dfa.next_state(&mut self.cache, state, byte).ok(),
        }
    }

    fn after_a_character(&mut self, from: LazyStateID, with_slash: bool) -> Option<States> {
        let mut reached = States::new();
        for sequence in Utf8Sequences::new(self.first_character, char::MAX) {
            let mut states = States::from([from]);
            for range in sequence.as_slice() {
                let bytes = (range.start..=range.end).filter(|&byte| with_slash || byte != b'/');
                let steps = states
                    .iter()
                    .flat_map(|&state| bytes.clone().map(move |byte| (state, byte)));
                states = steps
                    .map(|(state, byte)| self.next(state, byte))
                    .collect::<Option<_>>()?;
            }
            reached.extend(states);
        }
        Some(reached)
    }

    fn after_a_parameter(&mut self, from: LazyStateID, with_slash: bool) -> Option<&States> {
        if !self.after_parameter.contains_key(&(from, with_slash)) {
            let (mut reached, mut waiting) = (States::new(), vec![from]);
            while let Some(state) = waiting.pop() {
                let next = self.after_a_character(state, with_slash)?;
                waiting.extend(next.into_iter().filter(|&state| reached.insert(state)));
            }
            self.after_parameter.insert((from, with_slash), reached);
        }
        self.after_parameter.get(&(from, with_slash))
    }

    fn after_text(&mut self, from: &States, text: &str) -> Option<States> {
        let walk = |&state| {
            text.bytes()
                .try_fold(state, |state, byte| self.next(state, byte))
        };
        from.iter().map(walk).collect()
    }

    fn after_a_value(&mut self, from: &States, has_slashes: bool) -> Option<States> {
        let mut reached = States::new();
        for &state in from {
            reached.extend(self.after_a_parameter(state, has_slashes)?);
        }
        Some(reached)
    }

    fn after(&mut self, from: States, piece: &Piece) -> Option<States> {
        let (reached, may_be_empty) = match *piece {
            Piece::Text(ref text) => (self.after_text(&from, text)?, false),
            Piece::Value {
                has_slashes,
                may_be_empty,
            } => (self.after_a_value(&from, has_slashes)?, may_be_empty),
            Piece::Segments => {
                let inside = self.after_a_value(&from, true)?;
                (self.after_text(&inside, "/")?, true)
            }
        };
        Some(if may_be_empty {
            &reached | &from
        } else {
            reached
        })
    }

    fn fit(&mut self, template: &Template) -> Option<Fit> {
        let first = self
            .dfa
            .start_state(&mut self.cache, &start::Config::new())
            .ok()?;
        let mut pieces = template.0.iter();
        let last = pieces.try_fold(States::from([first]), |states, piece| {
            self.after(states, piece)
        })?;
        let fit = |state: LazyStateID| match state.is_match() || state.is_dead() {
            true => Some(state.is_match().into()),
            false => Some(
                self.dfa
                    .next_eoi_state(&mut self.cache, state)
                    .ok()?
                    .is_match()
                    .into(),
            ),
        };
        last.into_iter()
            .map(fit)
            .collect::<Option<Vec<_>>>()
            .map(Fit::of_each)
    }
}

/// A matcher, with the automaton of its path pattern if one could be built.
pub(super) struct Fitter<'a> {
    matcher: &'a Matcher,
    automaton: Option<Automaton>,
}

impl<'a> Fitter<'a> {
    pub(super) fn new(matcher: &'a Matcher, allows_ambiguous_paths: bool) -> Self {
        Self {
            matcher,
            automaton: matcher
                .linear_path()
                .and_then(|it| Automaton::new(it, allows_ambiguous_paths)),
        }
    }

    pub(super) fn fit(&mut self, method: Option<&Method>, templates: &[Template]) -> Fit {
        let takes = |method| Fit::from(self.matcher.fits_method(method));
        let by_method = match method {
            _ if self.matcher.takes_every_method() => Fit::All,
            None => Fit::Some,
            // A router answers HEAD with the GET handler.
            Some(&Method::GET) => Fit::of_each([takes(&Method::GET), takes(&Method::HEAD)]),
            Some(method) => takes(method),
        };
        if by_method == Fit::None {
            return Fit::None;
        }
        let by_client = if self.matcher.depends_on_the_client() {
            Fit::Some
        } else {
            Fit::All
        };
        let by_path = Fit::of_each(templates.iter().map(|template| self.fit_path(template)));
        by_method.min(by_client).min(by_path)
    }

    fn fit_path(&mut self, template: &Template) -> Fit {
        let Some(pattern) = self.matcher.path_pattern() else {
            return Fit::All;
        };
        if let Some(fit) = self
            .automaton
            .as_mut()
            .and_then(|automaton| automaton.fit(template))
        {
            return fit;
        }
        match template.start() {
            (path, true) => self.matcher.fits_path(path).map_or(Fit::Some, Fit::from),
            (start, false) if cannot_match(pattern, start) => Fit::None,
            _ => Fit::Some,
        }
    }
}

/// Whether `pattern` surely matches no path that begins with `start`. This is the fallback for a
/// pattern without an automaton, such as one with look-around.
fn cannot_match(pattern: &str, start: &str) -> bool {
    let Some(rest) = pattern.strip_prefix('^').filter(|rest| !rest.contains('|')) else {
        return false;
    };
    let plain = rest
        .bytes()
        .take_while(|byte| byte.is_ascii_alphanumeric() || b"/_-".contains(byte));
    // A quantifier such as `?` may make the last literal character optional.
    let sure = plain.count().saturating_sub(1);
    rest.bytes()
        .take(sure)
        .zip(start.bytes())
        .any(|(wanted, given)| wanted != given)
}
