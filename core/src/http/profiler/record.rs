//! What is kept of a request. It is bounded, and holds no query, header, body or error text.

use std::sync::{Mutex, PoisonError};

use axum::http::StatusCode;
use serde::Serialize;

use super::Profiler;
use crate::authorization::{CastVote, Cause, Decision, Observer};
use crate::http::firewall::{Trace, Visit};
use crate::identity::{Token, User};

const MOST_NODES: usize = 500;
const MOST_ROLES: usize = 200;
const LONGEST_TEXT: usize = 300;

fn cut(text: &str) -> String {
    text.split_at(text.floor_char_boundary(LONGEST_TEXT))
        .0
        .to_owned()
}

/// A decision with its votes, or a vote with its nested decisions.
#[derive(Serialize)]
struct Node {
    title: String,
    outcome: &'static str,
    remark: Option<String>,
    microseconds: Option<String>,
    children: Vec<Node>,
}

#[derive(Default, Serialize)]
struct Trees {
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
            outcome,
            remark: decision.fault().as_deref().map(cut),
            microseconds: None,
            children: self.each(decision.votes(), Self::vote),
        }
    }

    fn vote(&mut self, cast: &CastVote) -> Node {
        Node {
            title: cut(cast.voter()),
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
pub(super) struct Recorder(Mutex<Trees>, Profiler);

impl Recorder {
    pub(super) fn new(profiler: Profiler) -> Self {
        Self(Mutex::default(), profiler)
    }
}

impl Trace for Recorder {
    fn finish(&self, visit: &Visit, status: StatusCode) {
        self.1.record(visit, self, status);
    }
}

impl Observer for Recorder {
    fn decided(&self, _: &Token, decision: &Decision) {
        let mut trees = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let root = trees.each(std::slice::from_ref(decision), Trees::decision);
        trees.roots.extend(root);
    }
}

#[derive(Serialize)]
pub(super) struct Profile {
    pub(super) id: u64,
    method: String,
    path: String,
    status: u16,
    firewall: Option<String>,
    authenticator: Option<&'static str>,
    is_loaded: bool,
    user: Option<String>,
    impersonator: Option<String>,
    /// Each with whether it is inherited.
    roles: Vec<(String, bool)>,
    rule: Option<String>,
    refusals: usize,
    decisions: Trees,
}

impl Profile {
    pub(super) fn of(visit: &Visit, recorder: &Recorder, status: StatusCode) -> Self {
        let (security, authenticator) = (visit.known_so_far(), visit.arrival().method);
        let token = security.as_ref().map(|security| security.token());
        let own = token
            .and_then(Token::any_user)
            .map(User::roles)
            .unwrap_or_default();
        let roles = security
            .iter()
            .flat_map(|security| security.roles())
            .take(MOST_ROLES);
        let decisions =
            std::mem::take(&mut *recorder.0.lock().unwrap_or_else(PoisonError::into_inner));
        Self {
            id: 0,
            method: cut(visit.request().method().as_str()),
            path: cut(visit.request().path()),
            status: status.as_u16(),
            firewall: visit.firewall().map(cut),
            authenticator,
            is_loaded: token.is_some(),
            user: token
                .and_then(Token::any_user)
                .map(|user| cut(&user.identifier())),
            impersonator: token
                .and_then(Token::impersonator)
                .map(|user| cut(&user.identifier())),
            roles: roles
                .map(|role| (cut(&role), !own.contains(&role)))
                .collect(),
            rule: visit
                .route()
                .rule
                .and_then(|index| visit.layer().rules().nth(index))
                .map(|rule| cut(&rule.to_string())),
            refusals: decisions
                .roots
                .iter()
                .filter(|root| root.outcome != "granted")
                .count(),
            decisions,
        }
    }
}
