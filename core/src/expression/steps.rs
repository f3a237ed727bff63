//! An expression as a flat list of steps on a stack of values.
//!
//! Walking the tree would recurse, and `is_granted` at its deepest point can start another
//! expression, 32 times over.

use super::syntax::{Comparison, LevelTest, Node, Variable};
use crate::identity::value::{Extent, Value};

pub(super) enum Step {
    Push(Value),
    /// Pops this many keys, and pushes the value that they lead to in the variable.
    Read(Variable, usize, Extent),
    /// A request's header by its lower-case name, or null.
    Header(String),
    /// Pops a key and a value, and pushes that member of the value.
    Member,
    /// Pops this many items, and pushes them as a list.
    List(usize),
    Not,
    Compare(Comparison),
    /// Pops the attribute, and pushes whether it is granted.
    IsGranted(Option<Variable>),
    Level(LevelTest),
    /// Pops a condition. If it equals the flag, pushes the flag and jumps to this index.
    StopIf(bool, usize),
}

pub(super) fn steps(root: Node) -> Vec<Step> {
    let mut steps = Vec::new();
    add(root, Extent::Outline, &mut steps);
    steps
}

/// `extent` is how much of the node's value is needed.
fn add(node: Node, extent: Extent, steps: &mut Vec<Step>) {
    let step = match node {
        Node::Literal(value) => Step::Push(value),
        Node::Header(name) => Step::Header(name),
        Node::Level(test) => Step::Level(test),
        Node::Variable(variable) => Step::Read(variable, 0, extent),
        Node::Member(of, key) => return add_member(*of, *key, extent, steps),
        Node::All(parts) => return add_series(parts, false, steps),
        Node::Any(parts) => return add_series(parts, true, steps),
        Node::List(items) => {
            let count = items.len();
            for item in items {
                add(item, Extent::Whole, steps);
            }
            Step::List(count)
        }
        Node::Not(inner) => {
            add(*inner, Extent::Outline, steps);
            Step::Not
        }
        Node::IsGranted(attribute, subject) => {
            add(*attribute, Extent::Outline, steps);
            Step::IsGranted(subject)
        }
        Node::Compare(left, operator, right) => {
            let is_null = |node: &Node| matches!(node, Node::Literal(Value::Null));
            let is_a_search = matches!(operator, Comparison::In | Comparison::NotIn);
            let extent = match (is_null(&left) || is_null(&right)) && !is_a_search {
                true => Extent::Outline,
                false => Extent::Whole,
            };
            add(*left, extent, steps);
            add(*right, extent, steps);
            Step::Compare(operator)
        }
    };
    steps.push(step);
}

/// A chain of members that starts at a variable is one read, which passes over all other fields.
fn add_member(mut of: Node, key: Node, extent: Extent, steps: &mut Vec<Step>) {
    let mut keys = vec![key];
    while let Node::Member(inner, key) = of {
        keys.push(*key);
        of = *inner;
    }
    let count = keys.len();
    let variable = match of {
        Node::Variable(variable) => Some(variable),
        other => {
            add(other, Extent::Whole, steps);
            None
        }
    };
    for key in keys.into_iter().rev() {
        add(key, Extent::Outline, steps);
        steps.extend(variable.is_none().then_some(Step::Member));
    }
    steps.extend(variable.map(|variable| Step::Read(variable, count, extent)));
}

/// Stops at the first part whose truth is `decisive`.
fn add_series(parts: Vec<Node>, decisive: bool, steps: &mut Vec<Step>) {
    let mut stops = Vec::new();
    for part in parts {
        add(part, Extent::Outline, steps);
        stops.push(steps.len());
        steps.push(Step::StopIf(decisive, 0));
    }
    steps.push(Step::Push(Value::Bool(!decisive)));
    let end = steps.len();
    for stop in stops {
        if let Some(Step::StopIf(_, target)) = steps.get_mut(stop) {
            *target = end;
        }
    }
}
