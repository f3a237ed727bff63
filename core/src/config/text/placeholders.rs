//! `%name%`, `%env(NAME)%` and `%%`.

use std::collections::{HashMap, HashSet};
use std::env::VarError;

use super::processors;
use super::{Fault, Node, Origin, Position, Value};
use crate::name::{Quoted, mistyped};

const DEEPEST: usize = 64;
/// The budget for expansion, in bytes over the whole file. Each value and each placeholder also costs
/// `OVERHEAD`.
const MOST_EXPANSION: usize = 16 << 20;
const OVERHEAD: usize = 32;
const MOST_PROCESSORS: usize = 8;
const MOST_HINTS: usize = 20;

pub(crate) struct Resolver<'a> {
    in_file: HashMap<&'a str, &'a Node>,
    given: &'a HashMap<String, String>,
    variables: &'a HashMap<String, String>,
    /// The parameters being expanded.
    open: Vec<&'a str>,
    depth: usize,
    spent: usize,
    /// The origin of the value being resolved.
    origin: Origin,
    /// Whether the value being resolved is a secret. In a secret, a `Loader::parameter` is not expanded
    /// further.
    is_secret: bool,
    faults: Vec<Fault>,
}

const KERNEL_SECRET: &str = "kernel.secret";
const SECRET_KEYS: [&str; 8] = [
    "client_secret",
    "client_secret_basic",
    "client_secret_post",
    "password",
    "previous_secret",
    "private_key",
    "search_password",
    "secret",
];

enum Piece<'t> {
    Text(&'t str),
    Name(&'t str),
}

/// Splits `text` into literal text and placeholders. A `%` that opens no placeholder is literal, as in
/// `100% sure`.
fn pieces(mut text: &str) -> Vec<Piece<'_>> {
    let mut pieces = Vec::new();
    while let Some((before, after)) = text.split_once('%') {
        pieces.extend((!before.is_empty()).then_some(Piece::Text(before)));
        let (piece, rest) = match after.split_once('%') {
            Some(("", rest)) => (Piece::Text("%"), rest),
            Some((name, rest)) if !name.contains(char::is_whitespace) => (Piece::Name(name), rest),
            _ => (Piece::Text("%"), after),
        };
        pieces.push(piece);
        text = rest;
    }
    pieces.extend((!text.is_empty()).then_some(Piece::Text(text)));
    pieces
}

fn env_call(name: &str) -> Option<&str> {
    name.strip_prefix("env(")?.strip_suffix(')')
}

/// `default` and `key` take the next word as their argument.
fn count_processors(call: &str) -> usize {
    let (mut words, mut count) = (
        call.rsplit_once(':')
            .into_iter()
            .flat_map(|(steps, _)| steps.split(':')),
        0,
    );
    while let Some(processor) = words.next() {
        if matches!(processor, "default" | "key") {
            words.next();
        }
        count += 1;
    }
    count
}

fn is_variable_name(name: &str) -> bool {
    !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

impl<'a> Resolver<'a> {
    pub(crate) fn new(
        parameters: &'a Node,
        given: &'a HashMap<String, String>,
        variables: &'a HashMap<String, String>,
        mut faults: Vec<Fault>,
    ) -> Self {
        if !matches!(parameters.value, Value::Map(_) | Value::Null) {
            faults.push((
                parameters.position,
                "`parameters` takes names with their values".to_owned(),
            ));
        }
        let in_file = parameters
            .entries()
            .iter()
            .filter_map(|(key, value)| Some((key.text()?, value)))
            .collect();
        Self {
            in_file,
            given,
            variables,
            open: Vec::new(),
            depth: 0,
            spent: 0,
            origin: Origin::File,
            is_secret: false,
            faults,
        }
    }

    /// Adds a parameter as if the file defined it, replacing any of that name.
    pub(crate) fn define(&mut self, name: &'a str, value: &'a Node) {
        self.in_file.insert(name, value);
    }

    pub(crate) fn into_faults(self) -> Vec<Fault> {
        // A missing parameter or variable is one problem, however often it is used.
        let (mut faults, mut seen) = (self.faults, HashSet::new());
        faults.sort_by_key(|(position, _)| (*position == Position::default(), *position));
        faults.retain(|(_, message)| seen.insert(message.split(';').next().map(str::to_owned)));
        faults
    }

    pub(crate) fn kernel_secret(&mut self) -> Option<String> {
        if !self.is_defined(KERNEL_SECRET) {
            return None;
        }
        match self.look_up(KERNEL_SECRET, Position::default()) {
            Value::Text(secret) => Some(secret),
            _ => None,
        }
    }

    fn fail(&mut self, position: Position, message: String) -> Value {
        self.faults.push((position, message));
        Value::Unresolved
    }

    /// Charges the expansion budget. Returns `false` once that is exceeded, which is reported only
    /// once.
    fn spend(&mut self, bytes: usize, position: Position) -> bool {
        let had_room = self.spent <= MOST_EXPANSION;
        self.spent = self.spent.saturating_add(bytes + OVERHEAD);
        if had_room && self.spent > MOST_EXPANSION {
            self.fail(
                position,
                "aliases and parameters expand to more than 16 MiB".to_owned(),
            );
        }
        self.spent <= MOST_EXPANSION
    }

    pub(crate) fn resolve(&mut self, node: &Node) -> Node {
        let position = node.position;
        let outer = std::mem::replace(&mut self.origin, node.origin);
        self.depth += 1;
        let value = match &node.value {
            _ if !self.spend(node.text().map_or(0, str::len), position) => Value::Unresolved,
            _ if self.depth > 2 * DEEPEST => self.fail(
                position,
                format!("parameters nest more than {DEEPEST} deep"),
            ),
            Value::Text(text) => self.expand(pieces(text), position),
            Value::List(items) => {
                Value::List(items.iter().map(|item| self.resolve(item)).collect())
            }
            Value::Map(entries) => Value::Map(
                entries
                    .iter()
                    .map(|(key, value)| {
                        let key = self.resolve(key);
                        // A map under such a key is a firewall or a user of that name.
                        let is_secret = value.entries().is_empty()
                            && key.text().is_some_and(|name| {
                                SECRET_KEYS.contains(&&*name.replace('-', "_"))
                            });
                        (
                            key,
                            self.keeping_secret(is_secret, |resolver| resolver.resolve(value)),
                        )
                    })
                    .collect(),
            ),
            other => other.clone(),
        };
        self.depth -= 1;
        let origin = self.origin;
        self.origin = outer.max(origin);
        Node {
            position,
            value,
            origin,
        }
    }

    /// What `node` stands for, if it is one placeholder that resolves. Its percent signs are
    /// doubled, so that resolving it later changes nothing.
    pub(super) fn resolve_early(&mut self, node: &Node) -> Option<Node> {
        fn escape(node: &mut Node) {
            match &mut node.value {
                Value::Text(text) => *text = text.replace('%', "%%"),
                Value::List(items) => items.iter_mut().for_each(escape),
                Value::Map(entries) => {
                    let nodes = entries.iter_mut().flat_map(|(key, value)| [key, value]);
                    nodes.for_each(escape);
                }
                Value::Null | Value::Unresolved => {}
            }
        }
        if !matches!(*pieces(node.text()?), [Piece::Name(_)]) {
            return None;
        }
        let known = self.faults.len();
        let mut resolved = self.resolve(node);
        // Drop the new errors, which resolving the placeholder later reports again. An exceeded budget
        // is reported only once, so keep that.
        if self.faults.len() > known {
            if self.spent <= MOST_EXPANSION {
                self.faults.truncate(known);
            }
            return None;
        }
        escape(&mut resolved);
        Some(resolved)
    }

    fn keeping_secret<T>(&mut self, is_secret: bool, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.is_secret;
        self.is_secret |= is_secret;
        let result = work(self);
        self.is_secret = outer;
        result
    }

    fn is_defined(&self, name: &str) -> bool {
        let is_parameter =
            |name: &str| self.given.contains_key(name) || self.in_file.contains_key(name);
        let variable = env_call(name).and_then(|inner| inner.rsplit(':').next());
        is_parameter(name)
            || variable.is_some_and(|variable| {
                self.variables.contains_key(variable)
                    || is_parameter(&format!("env({variable})"))
                    || is_variable_name(variable) && std::env::var_os(variable).is_some()
            })
    }

    /// Like `pieces`, for a `Loader::parameter`. Such a value has no escapes, so only a defined name is
    /// a placeholder, and `%%` stays as it is.
    fn pieces_of_given<'t>(&self, mut text: &'t str) -> Vec<Piece<'t>> {
        let mut pieces = Vec::new();
        while let Some((before, after)) = text.split_once('%') {
            pieces.extend((!before.is_empty()).then_some(Piece::Text(before)));
            let (piece, rest) = match after.split_once('%') {
                Some(("", rest)) => (Piece::Text("%%"), rest),
                Some((name, rest)) if self.is_defined(name) => (Piece::Name(name), rest),
                _ => (Piece::Text("%"), after),
            };
            pieces.push(piece);
            text = rest;
        }
        pieces.extend((!text.is_empty()).then_some(Piece::Text(text)));
        pieces
    }

    fn expand(&mut self, pieces: Vec<Piece<'_>>, position: Position) -> Value {
        if let [Piece::Name(name)] = *pieces {
            return self.look_up(name, position);
        }
        let mut expanded = Some(String::new());
        for piece in pieces {
            let part = match piece {
                Piece::Text(text) => Some(text.to_owned()),
                Piece::Name(name) => {
                    match self.look_up(name, position) {
                        Value::Text(text) => {
                            Some(text).filter(|text| self.spend(text.len(), position))
                        }
                        Value::Unresolved => None,
                        _ => {
                            self.fail(position, format!("the parameter {} is not text, so it cannot be part of a string", Quoted(name)));
                            None
                        }
                    }
                }
            };
            expanded = expanded.zip(part).map(|(start, part)| start + &part);
        }
        expanded.map_or(Value::Unresolved, Value::Text)
    }

    fn look_up(&mut self, name: &str, position: Position) -> Value {
        if !self.spend(self.given.get(name).map_or(0, String::len), position) {
            return Value::Unresolved;
        }
        self.origin = self.origin.max(Origin::Parameter);
        if name == KERNEL_SECRET && !self.is_secret {
            return self.keeping_secret(true, |resolver| resolver.look_up(name, position));
        }
        // A given `env(NAME)` is that variable's default.
        let is_a_variable = env_call(name).is_some_and(is_variable_name);
        if let Some((name, text)) = self.given.get_key_value(name).filter(|_| !is_a_variable) {
            if self.is_secret {
                return Value::Text(text.clone());
            }
            return self.inside(name, position, |resolver| {
                resolver.expand(resolver.pieces_of_given(text), position)
            });
        }
        if let Some(inner) = env_call(name) {
            return self.environment(inner, position);
        }
        self.in_the_file(name, position).unwrap_or_else(|| {
            let known = self.in_file.keys().copied().chain(self.given.keys().map(String::as_str));
            let near = (self.faults.len() < MOST_HINTS).then(|| mistyped(name, known)).flatten();
            let hint = near.map_or(format!("define it under `parameters`, give it with `--param {}=VALUE` or `Loader::parameter`, or write `%%` for a percent sign", name.escape_debug()), |near| format!("did you mean {}?", Quoted(near)));
            self.fail(position, format!("there is no parameter {}; {hint}", Quoted(name)))
        })
    }

    fn in_the_file(&mut self, name: &str, position: Position) -> Option<Value> {
        let (&name, &node) = self.in_file.get_key_value(name)?;
        Some(self.inside(name, position, |resolver| resolver.resolve(node).value))
    }

    fn inside(
        &mut self,
        name: &'a str,
        position: Position,
        expand: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        if self.open.contains(&name) || self.open.len() >= DEEPEST {
            return self.fail(
                position,
                format!(
                    "the parameter {} refers to itself, or nests more than {DEEPEST} deep",
                    Quoted(name)
                ),
            );
        }
        self.open.push(name);
        let value = expand(self);
        self.open.pop();
        value
    }

    /// Resolves `%env(...)%`. The variable's value is expanded only by the processor `resolve`, and is
    /// never quoted in a message.
    fn environment(&mut self, inner: &str, position: Position) -> Value {
        self.origin = Origin::Environment;
        let name = Quoted(inner.rsplit(':').next().unwrap_or(inner));
        let processed = match count_processors(inner) {
            ..=MOST_PROCESSORS => self.process(inner, position),
            _ => Err(format!("has more than {MOST_PROCESSORS} processors")),
        };
        match processed {
            Ok(Some(value)) => value,
            Ok(None) => self.fail(
                position,
                format!("the environment variable {name} is not set"),
            ),
            Err(fault) => self.fail(position, format!("the environment variable {name} {fault}")),
        }
    }

    /// Applies the processors from right to left. `None` means that the variable is not set, which
    /// `default` can still catch.
    fn process(&mut self, inner: &str, position: Position) -> Result<Option<Value>, String> {
        let Some((processor, rest)) = inner.split_once(':') else {
            return self.variable(inner, position);
        };
        let (argument, rest) = match (processor, rest.split_once(':')) {
            ("default" | "key", Some(split)) => split,
            ("default" | "key", None) => {
                return Err(format!("needs `{processor}:NAME:` before it"));
            }
            _ => ("", rest),
        };
        let value = self.process(rest, position)?;
        let is_empty = match &value {
            None | Some(Value::Null) => true,
            Some(Value::Text(text)) => text.is_empty(),
            Some(_) => false,
        };
        Ok(Some(match (processor, value) {
            (_, Some(Value::Unresolved)) => Value::Unresolved,
            ("defined", _) => Value::Text((!is_empty).to_string()),
            ("default", _) if is_empty && argument.is_empty() => Value::Null,
            ("default", _) if is_empty => self.look_up(argument, position),
            (_, None) => return Ok(None),
            ("default", Some(value)) => value,
            ("key", Some(value)) => processors::entry(value, argument)?,
            (_, Some(Value::Null)) => Value::Null,
            ("resolve", Some(Value::Text(text))) => self.resolve_variable(&text, position)?,
            (_, Some(Value::Text(text))) => {
                let unknown = || {
                    format!(
                        "has the processor {}, which is not supported; there are {}",
                        Quoted(processor),
                        processors::KNOWN
                    )
                };
                let converted =
                    processors::convert(processor, &text, position).ok_or_else(unknown)??;
                let size = if let Value::Text(text) = &converted {
                    text.len()
                } else {
                    text.len() * OVERHEAD
                };
                if self.spend(size, position) {
                    converted
                } else {
                    Value::Unresolved
                }
            }
            _ => return Err(format!("does not hold text, which `{processor}` needs")),
        }))
    }

    fn resolve_variable(&mut self, text: &str, position: Position) -> Result<Value, String> {
        let pieces = pieces(text);
        if pieces
            .iter()
            .any(|piece| matches!(piece, Piece::Name(name) if !self.is_defined(name)))
        {
            return Err("holds a `%name%` that is no parameter; define it, or write `%%` for a percent sign".to_owned());
        }
        if self.depth >= DEEPEST {
            return Err(format!(
                "refers to itself, or nests more than {DEEPEST} deep"
            ));
        }
        self.depth += MOST_PROCESSORS;
        let value = self.expand(pieces, position);
        self.depth -= MOST_PROCESSORS;
        Ok(value)
    }

    fn variable(&mut self, name: &str, position: Position) -> Result<Option<Value>, String> {
        let set = match self.variables.get(name) {
            Some(given) => Some(given.clone()),
            None => match is_variable_name(name).then(|| std::env::var(name)) {
                Some(Err(VarError::NotUnicode(_))) => return Err("is not UTF-8".to_owned()),
                read => read.and_then(Result::ok),
            },
        };
        let default = format!("env({name})");
        let text = set.or_else(|| self.given.get(&default).cloned());
        Ok(
            match text
                .map(Value::Text)
                .or_else(|| self.in_the_file(&default, position))
            {
                Some(Value::Text(text)) if self.spend(text.len(), position) => {
                    Some(Value::Text(text))
                }
                Some(Value::Text(_) | Value::Unresolved) => Some(Value::Unresolved),
                _ => None,
            },
        )
    }
}
