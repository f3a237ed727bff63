//! Keeps a voter from granting a fact about the login that it does not list.
//!
//! Otherwise "an administrator may do everything" would make one who is only remembered fully
//! authenticated. Such a grant counts as an abstention, and a denial stands.

use std::any::Any;
use std::sync::Arc;

use super::built_in::login_facts_closed_to;
use crate::authorization::engine::{
    AsyncMethod, BoxFuture, Method, Question, Reply, SyncMethod, Vetoes,
};
use crate::authorization::{Context, VoterInfo};

pub(super) fn restrict(method: Method, voter: &VoterInfo) -> Method {
    let facts: Arc<[_]> = match voter.prefix() {
        Some(prefix) if !voter.is_built_in && !voter.is_veto() => {
            login_facts_closed_to(prefix).collect()
        }
        _ => return method,
    };
    match method {
        _ if facts.is_empty() => method,
        Method::Sync(method) => Method::Sync(Box::new(Restricted { method, facts })),
        Method::Async(method) => Method::Async(Arc::new(Restricted { method, facts })),
    }
}

struct Restricted<M> {
    method: M,
    facts: Arc<[&'static str]>,
}

impl SyncMethod for Restricted<Box<dyn SyncMethod>> {
    fn ask(&self, question: &Question<'_>, subject: &dyn Any) -> Reply {
        match self.method.ask(question, subject) {
            reply @ (Reply::Abstain | Reply::Deny) => reply,
            reply if self.facts.contains(&question.attribute) => reply.without_a_grant(),
            reply => reply,
        }
    }

    fn after(&self, vetoes: Option<Box<Vetoes>>) -> Box<dyn SyncMethod> {
        Box::new(Self {
            method: self.method.after(vetoes),
            facts: Arc::clone(&self.facts),
        })
    }
}

impl AsyncMethod for Restricted<Arc<dyn AsyncMethod>> {
    fn ask<'a>(
        &'a self,
        cx: &'a Context<'a>,
        subject: &'a (dyn Any + Send + Sync),
    ) -> BoxFuture<'a, Reply> {
        let reply = self.method.ask(cx, subject);
        if self.facts.contains(&cx.question.attribute) {
            Box::pin(async move { reply.await.about(subject).without_a_grant() })
        } else {
            reply
        }
    }
}
