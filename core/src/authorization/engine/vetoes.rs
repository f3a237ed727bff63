//! The vetoes that the fast path asks before a question's one voter.

use std::any::Any;
use std::hint::cold_path;
use std::mem::ManuallyDrop;
use std::sync::Arc;

use super::{Count, Method, Question, Reply};
use crate::authorization::VoterInfo;

pub(crate) struct Vetoes(pub(super) Vec<(Method, Arc<VoterInfo>)>);

impl Vetoes {
    /// The first veto's denial or failure. The caller returns it as the voter's own reply, which
    /// leads to the same verdict.
    #[inline(never)]
    pub(crate) fn objection(&self, question: &Question<'_>, subject: &dyn Any) -> Option<Reply> {
        for (veto, info) in &self.0 {
            let reply = ManuallyDrop::new(veto.ask(question, subject));
            if !matches!(*reply, Reply::Grant | Reply::Abstain) {
                cold_path();
                if let Some(objection) = read(question, info, ManuallyDrop::into_inner(reply)) {
                    return Some(objection);
                }
            }
        }
        None
    }
}

#[inline(never)]
fn read(question: &Question<'_>, veto: &VoterInfo, reply: Reply) -> Option<Reply> {
    match Count::read(question, veto, reply) {
        Ok(vote) => vote.is_deny().then(|| Ok(vote).into()),
        Err(failure) => Some(Reply::Failed(failure)),
    }
}
