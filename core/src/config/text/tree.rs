//! YAML as a tree that remembers its positions.

use std::fmt;
use std::sync::LazyLock;
use std::thread;

use regex::Regex;
use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_saphyr::{Budget, Location, Options, Spanned};

use super::Source;
use crate::config::Finding;

/// A line and a column, counted from 1. The default, 0, means that there is no position.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Position {
    pub(crate) line: usize,
    pub(crate) column: usize,
}

impl From<Location> for Position {
    fn from(location: Location) -> Self {
        Self {
            line: location.line() as usize,
            column: location.column() as usize,
        }
    }
}

pub(crate) type Fault = (Position, String);

#[derive(Clone, Default)]
pub(crate) struct Node {
    pub(crate) position: Position,
    pub(crate) value: Value,
    pub(crate) origin: Origin,
}

/// The least predictable source that went into a value. The variants are in that order.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Origin {
    #[default]
    File,
    Parameter,
    Environment,
}

#[derive(Clone, Default)]
pub(crate) enum Value {
    #[default]
    Null,
    /// A string, a number or a boolean, as it was written.
    Text(String),
    List(Vec<Node>),
    Map(Vec<(Node, Node)>),
    /// A placeholder whose fault has been reported.
    Unresolved,
}

impl Node {
    pub(crate) fn text(&self) -> Option<&str> {
        match &self.value {
            Value::Text(text) => Some(text),
            _ => None,
        }
    }

    /// Marks the whole tree as coming from a `Loader::parameter`, so it has no positions in the file.
    pub(crate) fn mark_as_given(&mut self) {
        (self.position, self.origin) = (Position::default(), Origin::Parameter);
        match &mut self.value {
            Value::List(items) => items.iter_mut().for_each(Self::mark_as_given),
            Value::Map(entries) => entries
                .iter_mut()
                .flat_map(|(key, value)| [key, value])
                .for_each(Self::mark_as_given),
            _ => {}
        }
    }

    /// Symfony takes `[]` for a map without entries.
    pub(crate) fn is_empty_list(&self) -> bool {
        matches!(&self.value, Value::List(items) if items.is_empty())
    }

    pub(crate) fn entries(&self) -> &[(Node, Node)] {
        match &self.value {
            Value::Map(entries) => entries,
            _ => &[],
        }
    }
}

/// Symfony accepts these characters unquoted where YAML does not. So they are swapped for private-use
/// characters before parsing, and swapped back afterwards.
const STAND_INS: [(char, char); 5] = [
    ('%', '\u{e025}'),
    ('[', '\u{e05b}'),
    (']', '\u{e05d}'),
    ('{', '\u{e07b}'),
    ('}', '\u{e07d}'),
];

fn insert_stand_ins(text: &str) -> String {
    #[expect(clippy::unwrap_used, reason = "the pattern is fixed")]
    static PLACES: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"[ \t\[{,]%|: +\^(?:\{\w+\}|[^\s,{}])*").unwrap());
    let hide = |c| {
        STAND_INS
            .iter()
            .find(|(plain, _)| *plain == c)
            .map_or(c, |(_, hidden)| *hidden)
    };
    let disguised = PLACES.replace_all(text, |found: &regex::Captures<'_>| {
        let mut chars = found.get_match().as_str().chars();
        chars
            .next()
            .into_iter()
            .chain(chars.map(hide))
            .collect::<String>()
    });
    disguised.into_owned()
}

fn remove_stand_ins(text: &str) -> String {
    text.chars()
        .map(|c| {
            STAND_INS
                .iter()
                .find(|(_, hidden)| *hidden == c)
                .map_or(c, |(plain, _)| *plain)
        })
        .collect()
}

impl Source {
    /// Parses on a thread with a large stack. Unoptimised, the parser overflows an ordinary stack
    /// before depth 64.
    pub(crate) fn parse(&self) -> Result<Node, Finding> {
        let parsed = thread::scope(|scope| {
            thread::Builder::new()
                .stack_size(64 << 20)
                .spawn_scoped(scope, || self.parse_here())
                .ok()?
                .join()
                .ok()
        });
        parsed.unwrap_or_else(|| {
            Err(Finding::nowhere(format!(
                "the parser could not be run on {}",
                self.name
            )))
        })
    }

    fn parse_here(&self) -> Result<Node, Finding> {
        if self.text.contains(STAND_INS.map(|(_, hidden)| hidden)) {
            return Err(Finding::nowhere(format!(
                "{} holds a private-use character that is reserved",
                self.name
            )));
        }
        let mut budget = Budget::default();
        (
            budget.max_depth,
            budget.max_total_scalar_bytes,
            budget.enforce_alias_anchor_ratio,
        ) = (64, 16 << 20, false);
        // The size of the file and the limit on repeated values bound these already.
        for limit in [
            &mut budget.max_events,
            &mut budget.max_nodes,
            &mut budget.max_aliases,
            &mut budget.max_anchors,
            &mut budget.max_merge_keys,
        ] {
            *limit = usize::MAX;
        }
        let mut options = Options::default();
        options.budget = Some(budget);
        options.alias_limits.max_total_replayed_events = 100_000;
        (
            options.strict_booleans,
            options.leading_zero_numbers_as_strings,
            options.reject_unsupported_tags,
            options.with_snippet,
        ) = (true, true, true, false);

        let text = insert_stand_ins(&self.text);
        match serde_saphyr::from_str_with_options(&text, options) {
            Ok(raw) => Ok(node(raw, &text)),
            Err(error) => {
                let message = error.render_with_formatter(&serde_saphyr::UserMessageFormatter);
                let message = remove_stand_ins(message.split(" at line ").next().unwrap_or(""));
                Err(self.finding(
                    error.location().map(Position::from).unwrap_or_default(),
                    match message.contains("!php/") {
                        true => format!("this cannot be read as YAML: {message}; write the constant's value in its place"),
                        false => format!("this cannot be read as YAML: {message}"),
                    },
                ))
            }
        }
    }
}

fn node(raw: Spanned<Raw>, text: &str) -> Node {
    let value = match raw.value {
        Raw::Null => Value::Null,
        Raw::Text(text) => Value::Text(remove_stand_ins(&text)),
        // Keep a number as it was written, since a password may be `1.50` or `0x1f`.
        Raw::Number(parsed) => {
            let span = raw.defined.span();
            let written = span
                .byte_offset()
                .zip(span.byte_len())
                .and_then(|(start, length)| text.get(start as usize..(start + length) as usize));
            Value::Text(
                written
                    .filter(|written| {
                        written.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c))
                    })
                    .map_or(parsed, str::to_owned),
            )
        }
        Raw::List(items) => Value::List(items.into_iter().map(|item| node(item, text)).collect()),
        Raw::Map(entries) => Value::Map(
            entries
                .into_iter()
                .map(|(key, value)| (node(key, text), node(value, text)))
                .collect(),
        ),
    };
    Node {
        position: raw.defined.into(),
        origin: Origin::File,
        value,
    }
}

enum Raw {
    Null,
    Text(String),
    Number(String),
    List(Vec<Spanned<Raw>>),
    Map(Vec<(Spanned<Raw>, Spanned<Raw>)>),
}

impl<'de> Deserialize<'de> for Raw {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(RawVisitor)
    }
}

struct RawVisitor;

macro_rules! scalars {
    ($($method:ident($type:ty) => $variant:ident,)*) => {$(
        fn $method<E>(self, value: $type) -> Result<Raw, E> {
            Ok(Raw::$variant(value.to_string()))
        }
    )*};
}

impl<'de> Visitor<'de> for RawVisitor {
    type Value = Raw;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value")
    }

    scalars! {
        visit_str(&str) => Text,
        visit_bool(bool) => Text,
        visit_i64(i64) => Number,
        visit_u64(u64) => Number,
        visit_i128(i128) => Number,
        visit_u128(u128) => Number,
        visit_f64(f64) => Number,
    }

    fn visit_unit<E>(self) -> Result<Raw, E> {
        Ok(Raw::Null)
    }

    fn visit_none<E>(self) -> Result<Raw, E> {
        Ok(Raw::Null)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Raw, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose())
            .collect::<Result<_, _>>()
            .map(Raw::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Raw, A::Error> {
        std::iter::from_fn(|| entries.next_entry().transpose())
            .collect::<Result<_, _>>()
            .map(Raw::Map)
    }
}
