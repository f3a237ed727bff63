//! One request's decisions, as trees of bounded size.

use std::sync::{Mutex, PoisonError};

use serde::Serialize;

use crate::authorization::{AccessDenied, CastVote, Cause, Decision, Observer};
use crate::identity::Token;

const MOST_NODES: usize = 500;
const LONGEST_TEXT: usize = 300;

pub(crate) fn cut(text: &str) -> String {
    text.split_at(text.floor_char_boundary(LONGEST_TEXT))
        .0
        .to_owned()
}

/// A decision with its votes, or a vote with its nested decisions.
#[derive(Serialize)]
struct Node {
    title: String,
    /// The attribute of a decision. It is empty for a vote.
    #[serde(skip)]
    attribute: String,
    outcome: &'static str,
    remark: Option<String>,
    microseconds: Option<String>,
    children: Vec<Node>,
}

#[derive(Default, Serialize)]
pub(crate) struct Trees {
    /// The refusal that the request was answered with, and the decision behind it.
    refusal: Option<String>,
    cause: Option<Node>,
    roots: Vec<Node>,
    nodes: usize,
    left_out: usize,
}

impl Trees {
    fn each<T>(&mut self, items: &[T], node: fn(&mut Self, &T) -> Node) -> Vec<Node> {
        let kept = items.iter().filter_map(|item| {
            let has_room = self.nodes < MOST_NODES;
            *(if has_room {
                &mut self.nodes
            } else {
                &mut self.left_out
            }) += 1;
            has_room.then(|| node(self, item))
        });
        kept.collect()
    }

    fn decision(&mut self, decision: &Decision) -> Node {
        let outcome = match decision.cause() {
            None => "granted",
            Some(Cause::Denied) => "denied",
            Some(Cause::NoVoter) => "unhandled",
            Some(Cause::Failed) => "failed",
        };
        Node {
            title: cut(&decision.topic()),
            attribute: cut(decision.attribute()),
            outcome,
            remark: decision.fault().as_deref().map(cut),
            microseconds: None,
            children: self.each(decision.votes(), Self::vote),
        }
    }

    fn vote(&mut self, cast: &CastVote) -> Node {
        Node {
            title: cut(cast.voter()),
            attribute: String::new(),
            outcome: cast.verb(),
            remark: cast.explanation().map(cut),
            microseconds: cast
                .elapsed()
                .map(|time| format!("{:.1}", time.as_secs_f64() * 1e6)),
            children: self.each(cast.nested(), Self::decision),
        }
    }
}

/// Collects one request's decisions.
#[derive(Default)]
pub(crate) struct Recorder(Mutex<Trees>);

impl Recorder {
    /// Records the refusal, and as its cause the latest denial of the same attributes. Checks after
    /// that one only render the error page.
    pub(crate) fn note_refusal(&self, denied: &AccessDenied) {
        let mut trees = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let attributes = denied.attributes();
        let names = Vec::from_iter(
            attributes
                .iter()
                .chain([&attributes.join(" or ")])
                .map(|it| cut(it)),
        );
        let is_the_cause = |root: &Node| match denied.cause() {
            Cause::Denied => root.outcome == "denied" && names.contains(&root.attribute),
            _ => !matches!(root.outcome, "granted" | "denied"),
        };
        // If decisions were dropped, the real cause may be among them, so name none.
        let place = trees
            .roots
            .iter()
            .rposition(is_the_cause)
            .filter(|_| trees.left_out == 0);
        trees.cause = place.map(|place| trees.roots.remove(place));
        trees.refusal = Some(cut(&denied.to_string()));
    }

    pub(crate) fn take(&self) -> Trees {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Observer for Recorder {
    fn decided(&self, _: &Token, decision: &Decision) {
        let mut trees = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let root = trees.each(std::slice::from_ref(decision), Trees::decision);
        trees.roots.extend(root);
    }
}
