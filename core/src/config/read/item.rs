//! One value, read as the type that its option has.

use std::collections::{HashMap, HashSet};
use std::fmt::Debug;
use std::str::FromStr;
use std::time::Duration;

use super::reading::Reading;
use crate::authorization::BuildError;
use crate::config::Bindings;
use crate::config::text::{Node, Origin, Value};
use crate::name::{Quoted, nearest};

/// Calls a builder's method for each option of that name that is set.
macro_rules! set {
    ($builder:ident, $section:expr; $($option:ident: $reader:ident),* $(,)?) => {$(
        if let Some(value) = $section.get(stringify!($option)).and_then(|item| item.$reader()) {
            $builder = $builder.$option(value);
        }
    )*};
}

/// What the item's text is bound to, among the bindings of one kind.
macro_rules! bound {
    ($item:expr, $kind:ident) => {
        $item.bound(stringify!($kind), |bindings| &bindings.$kind)
    };
}

/// Sets a login's `success_handler` and `failure_handler`.
macro_rules! handlers {
    ($login:ident, $section:expr) => {
        $login.success_handler = $section
            .get("success_handler")
            .and_then(|item| bound!(item, success_handler));
        $login.failure_handler = $section
            .get("failure_handler")
            .and_then(|item| bound!(item, failure_handler));
    };
}

#[derive(Clone)]
pub(super) struct Item<'a> {
    pub(super) reading: &'a Reading<'a>,
    pub(super) node: &'a Node,
    /// Such as `firewalls.main.pattern`.
    pub(super) path: String,
    /// The key by which printed options are sorted: `path`, with an index in place of each name whose
    /// order matters.
    order: String,
}

impl<'a> Item<'a> {
    pub(super) fn root(reading: &'a Reading<'a>, node: &'a Node) -> Self {
        Self {
            reading,
            node,
            path: String::new(),
            order: String::new(),
        }
    }

    pub(super) fn child(&self, node: &'a Node, name: &str, rank: Option<usize>) -> Self {
        let name = name
            .get(..name.floor_char_boundary(200))
            .unwrap_or("")
            .replace(char::is_control, " ");
        let path = if self.path.is_empty() {
            name.clone()
        } else {
            format!("{}.{name}", self.path)
        };
        let step = rank.map_or(name, |rank| format!("{rank:08}"));
        Self {
            reading: self.reading,
            node,
            path,
            order: format!("{} {step}", self.order),
        }
    }

    /// Reports an error and returns `None`. The dry run then skips problems that may follow from it.
    pub(super) fn fault<T>(&self, message: impl Into<String>) -> Option<T> {
        self.reading
            .notes
            .borrow_mut()
            .invalid_paths
            .insert(self.path.clone());
        self.refuse_alone(message);
        None
    }

    /// Like `fault`, but reported even if the value is an unresolved placeholder, since no value would
    /// be right.
    pub(super) fn fault_whatever_the_value<T>(&self, message: &str) -> Option<T> {
        let node = &Node {
            value: Value::Null,
            ..*self.node
        };
        Item {
            node,
            ..self.clone()
        }
        .fault(message)
    }

    /// Reports an error, but unlike `refuse` lets the dry run still report problems with the
    /// surrounding options.
    pub(super) fn refuse_alone(&self, message: impl Into<String>) {
        if !matches!(self.node.value, Value::Unresolved) {
            self.reading
                .notes
                .borrow_mut()
                .faults
                .push((self.node.position, message.into()));
        }
    }

    pub(super) fn refuse(&self, message: impl Into<String>) {
        self.fault::<()>(message);
    }

    pub(super) fn warn(&self, message: String) {
        self.reading
            .notes
            .borrow_mut()
            .warnings
            .push((self.node.position, message));
    }

    pub(super) fn differs_from_symfony(&self, message: String) {
        let differences = &mut self.reading.notes.borrow_mut().differences;
        differences.push((self.node.position, message));
    }

    /// Notes a default that differs from Symfony's.
    pub(super) fn note(&self, message: impl Into<String>) {
        self.reading
            .notes
            .borrow_mut()
            .notes
            .push((self.node.position, message.into()));
    }

    /// Records this item's position for the builder's errors about the firewall `name`.
    pub(super) fn locates_firewall(&self, name: &str) {
        let positions = &mut self.reading.notes.borrow_mut().firewall_positions;
        positions.insert(name.to_owned(), self.node.position);
    }

    /// Records this item's position for the builder's errors about the next access rule.
    pub(super) fn locates_rule(&self) {
        let positions = &mut self.reading.notes.borrow_mut().rule_positions;
        positions.push(self.node.position);
    }

    /// Records `value` for the printed list of options, and returns it.
    pub(super) fn shown<T: Debug>(&self, value: T) -> T {
        self.reading
            .notes
            .borrow_mut()
            .options
            .insert(self.order.clone(), format!("{}: {value:?}", self.path));
        value
    }

    fn expected<T>(&self, what: &str) -> Option<T> {
        self.fault(format!("`{}` must be {what}", self.path))
    }

    pub(super) fn is_null(&self) -> bool {
        matches!(self.node.value, Value::Null)
    }

    pub(super) fn is_map(&self) -> bool {
        matches!(self.node.value, Value::Map(_))
    }

    fn scalar(&self, what: &str) -> Option<&'a str> {
        self.node.text().or_else(|| self.expected(what))
    }

    pub(super) fn text(&self) -> Option<String> {
        Some(self.shown(self.scalar("a single value")?).to_owned())
    }

    pub(super) fn secret(&self) -> Option<String> {
        self.shown("********");
        self.scalar("a single value").map(str::to_owned)
    }

    pub(super) fn flag(&self) -> Option<bool> {
        let flag = self
            .scalar("true or false")?
            .parse()
            .ok()
            .or_else(|| self.expected("true or false"))?;
        Some(self.shown(flag))
    }

    pub(super) fn number<N: FromStr + Debug>(&self) -> Option<N> {
        let number = self
            .scalar("a number")?
            .replace('_', "")
            .parse()
            .ok()
            .or_else(|| self.expected("a whole number, not negative and not too large"))?;
        Some(self.shown(number))
    }

    /// Seconds, or a text such as `15 minutes`.
    pub(super) fn duration(&self) -> Option<Duration> {
        const WHAT: &str = "a number of seconds, or a time such as '15 minutes'";
        let text = self.scalar(WHAT)?.trim_start_matches('+').to_lowercase();
        let duration = text
            .parse()
            .map(Duration::from_secs)
            .ok()
            .or_else(|| humantime::parse_duration(&text).ok());
        Some(
            self.shown(
                duration
                    .filter(|duration| duration.as_secs() > 0)
                    .or_else(|| self.expected(WHAT))?,
            ),
        )
    }

    #[cfg(feature = "oidc")]
    pub(super) fn duration_or_zero(&self) -> Option<Duration> {
        match self.node.text() {
            Some("0") => Some(self.shown(Duration::ZERO)),
            _ => self.duration(),
        }
    }

    /// A list that must not be empty, because an empty one would mean "any".
    pub(super) fn some_values(&self) -> Option<Vec<String>> {
        let values = self.list()?;
        if values.is_empty() {
            self.expected("at least one value")
        } else {
            Some(values)
        }
    }

    pub(super) fn choice<T: Copy>(&self, choices: &[(&'static str, T)]) -> Option<T> {
        let text = self.scalar("a single word")?;
        let names = || choices.iter().map(|(name, _)| *name);
        let Some(&(name, value)) = choices
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(text))
        else {
            let hint = nearest(text, names())
                .map_or(String::new(), |near| format!("; did you mean `{near}`?"));
            return self.expected(&format!(
                "one of {}{hint}",
                Vec::from_iter(names()).join(", ")
            ));
        };
        self.shown(name);
        Some(value)
    }

    /// One value, a list, or values between commas. An empty value is a fault: leaving it out
    /// would turn a condition or a requirement into none.
    pub(super) fn list(&self) -> Option<Vec<String>> {
        fn gather(item: &Item<'_>, values: &mut Vec<String>) -> Option<()> {
            const WHAT: &str = "a value, a list or values between commas, none of them empty";
            if let Value::List(nodes) = &item.node.value {
                return nodes.iter().try_for_each(|node| {
                    gather(
                        &Item {
                            node,
                            ..item.clone()
                        },
                        values,
                    )
                });
            }
            item.scalar(WHAT)?
                .split(',')
                .map(str::trim)
                .try_for_each(|value| {
                    values.push(value.to_owned());
                    if value.is_empty() {
                        item.expected(WHAT)
                    } else {
                        Some(())
                    }
                })
        }
        let mut values = Vec::new();
        gather(self, &mut values)?;
        if values.is_empty() && self.node.origin != Origin::File {
            return self.fault(format!(
                "a placeholder makes `{}` an empty list; if that is meant, write `[]` here",
                self.path
            ));
        }
        Some(self.shown(values))
    }

    pub(super) fn one_or_each(self) -> Vec<Self> {
        match self.node.value {
            Value::List(_) => self.items(),
            _ => vec![self],
        }
    }

    pub(super) fn items(&self) -> Vec<Self> {
        match &self.node.value {
            Value::List(nodes) => nodes
                .iter()
                .enumerate()
                .map(|(index, node)| self.child(node, &(index + 1).to_string(), Some(index)))
                .collect(),
            _ => self
                .expected("a list, each entry starting with `-`")
                .unwrap_or_default(),
        }
    }

    /// Reads a map whose keys the application chooses. Each entry is the name, the key as an item (for
    /// its position), and the value.
    pub(super) fn entries(&self, is_ordered: bool) -> Vec<(&'a str, Self, Self)> {
        if !self.is_map() && !self.node.is_empty_list() {
            self.expected::<()>("a map of names");
        }
        let mut seen = HashSet::new();
        let entry = |(index, (key, node)): (usize, &'a (Node, Node))| {
            let key = Self {
                node: key,
                ..self.clone()
            };
            let name = key.scalar("a map whose keys are names")?;
            if !seen.insert(name) {
                return key.fault(format!("{} is given twice", Quoted(name)));
            }
            Some((
                name,
                key,
                self.child(node, name, is_ordered.then_some(index)),
            ))
        };
        self.node
            .entries()
            .iter()
            .enumerate()
            .filter_map(entry)
            .collect()
    }

    pub(super) fn bound<T: Clone>(
        &self,
        kind: &str,
        among: impl FnOnce(&Bindings) -> &HashMap<String, T>,
    ) -> Option<T> {
        self.bound_as(&self.text()?, kind, among)
    }

    pub(super) fn bound_as<T: Clone>(
        &self,
        name: &str,
        kind: &str,
        among: impl FnOnce(&Bindings) -> &HashMap<String, T>,
    ) -> Option<T> {
        let found = among(self.reading.bindings).get(name.trim_start_matches('\\'));
        if found.is_none() {
            let name = name.trim_start_matches('\\').replace(char::is_control, " ");
            self.reading
                .notes
                .borrow_mut()
                .unbound
                .entry(format!("{kind} {name}"))
                .or_insert(self.node.position);
        }
        found.cloned()
    }

    /// A path, a URL or the name of a route.
    pub(super) fn path_or_route(&self) -> Option<String> {
        let text = self.text()?;
        if text.starts_with('/') || text.contains("://") {
            return Some(text);
        }
        Some(
            self.bound_as(&text, "route", |bindings| &bindings.route)
                .unwrap_or_else(|| format!("{UNBOUND_ROUTE}{}", hex::encode(text))),
        )
    }
}

/// Returns what was built, or reports each of the builder's problems at `item`.
pub(super) fn reported<T>(item: &Item<'_>, built: Result<T, BuildError>) -> Option<T> {
    built
        .map_err(|error| error.problems().for_each(|problem| item.refuse(problem)))
        .ok()
}

/// The prefix of the stand-in path for a route name that is not bound yet.
pub(super) const UNBOUND_ROUTE: &str = "/unbound-route/";
