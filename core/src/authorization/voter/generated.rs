//! What `#[voter]` says of a voter. It is one constant, so that it adds no code to a program.

use std::any::Any;

use super::Voter;
use super::methods::Compiled;
use super::subject_probe::SubjectOfVoter;
use crate::BoxError;
use crate::authorization::engine::{Arguments, MethodIndex, Reply};
use crate::authorization::load::Extents;
use crate::authorization::rule::EverySubject;
use crate::authorization::{Context, Support, Vote};

#[expect(missing_debug_implementations, reason = "not public API")]
#[doc(hidden)]
pub struct Generated {
    /// In the order of the attributes.
    pub methods: &'static [Compiled],
    /// The voter's `Support`, without its subject if that is a concrete type.
    pub support: fn() -> Support,
    /// The subject if it is a concrete type, and the index of the first method, which the voter's
    /// constants use.
    pub subject: Option<(SubjectOfVoter, &'static MethodIndex)>,
    /// Names the memory that the voter's fields own, where its loaders may be.
    pub contents: Option<fn(&dyn Any, &mut Extents)>,
}

impl Generated {
    pub fn supports(&self) -> Support {
        let support = (self.support)();
        match &self.subject {
            Some((subject, _)) => subject.add_to(support, self.methods),
            None => support,
        }
    }

    /// `Voter::vote`, for a voter that delegates to this one.
    pub fn vote(
        &self,
        voter: &impl Voter,
        attribute: &str,
        subject: &dyn Any,
        cx: &Context<'_>,
    ) -> Result<Vote, BoxError> {
        let (support, is_about_every_subject) = (self.supports(), subject.is::<EverySubject>());
        let subject_type = match is_about_every_subject {
            true => cx.question.subject_type.id,
            false => subject.type_id(),
        };
        let position = support.method_for(attribute, subject_type, &cx.security().frozen().traits);
        let Some(method) = position.and_then(|position| self.methods.get(position)) else {
            return Ok(Vote::abstain());
        };
        if let Some(mistake) = &support.mistake {
            return Err(format!("voter {} {mistake}", voter.name()).into());
        }
        if method.signature.is_async {
            return Err("`Voter::vote` cannot wait for an async method".into());
        }
        let arguments = Arguments {
            voter,
            attribute,
            subject,
            shared_subject: None,
            cx,
        };
        let reply = method.code.call(arguments).without_waiting();
        if is_about_every_subject && matches!(reply, Reply::NeedsSubject | Reply::Rule(_)) {
            cx.findings.note_need_of_subject();
        }
        let vote = reply.into_vote()??;
        Ok(if support.is_veto && vote.is_grant() {
            Vote::abstain()
        } else {
            vote
        })
    }
}
