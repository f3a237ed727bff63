//! A verdict with its explanation.

use std::error::Error;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use super::attribute::Topic;
use super::dispatch::{Question, Verdict};
use super::failure::Failure;
use super::vote::Choice;
use super::{Cause, Vote, VoterInfo};
use crate::name::SubjectType;

/// The answer to a question, and every vote that led to it. `Display` prints it as a tree.
#[derive(Clone, Debug)]
#[must_use]
pub struct Decision {
    attribute: String,
    subject: &'static SubjectType,
    verdict: Verdict,
    /// What to say when no voter handles the question.
    unhandled: Option<String>,
    votes: Vec<CastVote>,
}

impl Decision {
    pub(crate) fn new(question: &Question<'_>, verdict: Verdict, votes: Vec<CastVote>) -> Self {
        Self {
            attribute: question.attribute.to_owned(),
            subject: question.subject_type,
            unhandled: matches!(verdict, Verdict::NoVoter).then(|| question.why_unhandled()),
            verdict,
            votes,
        }
    }

    /// The verdict.
    pub fn is_granted(&self) -> bool {
        self.cause().is_none()
    }

    /// Why access was refused, or `None` if it was granted.
    pub fn cause(&self) -> Option<Cause> {
        match self.verdict {
            Verdict::Granted => None,
            Verdict::Denied(_) => Some(Cause::Denied),
            Verdict::NoVoter => Some(Cause::NoVoter),
            Verdict::Failed(_) => Some(Cause::Failed),
        }
    }

    /// What was asked.
    pub fn attribute(&self) -> &str {
        &self.attribute
    }

    /// The voters that were asked, in order. A strategy may settle before all have been.
    pub fn votes(&self) -> &[CastVote] {
        &self.votes
    }

    fn write_tree(&self, f: &mut fmt::Formatter<'_>, indent: &str) -> fmt::Result {
        write!(f, "{}: ", Topic(&self.attribute, self.subject))?;
        match &self.verdict {
            Verdict::Granted => f.write_str("granted")?,
            Verdict::Denied(_) => f.write_str("denied")?,
            Verdict::NoVoter => write!(f, "denied, {}", self.unhandled.as_deref().unwrap_or(""))?,
            Verdict::Failed(failure) => write!(f, "failed, {failure}")?,
        }
        write_branches(f, indent, &self.votes, CastVote::write_tree)
    }
}

impl fmt::Display for Decision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_tree(f, "")
    }
}

/// One voter's part in a [`Decision`].
#[derive(Clone, Debug)]
pub struct CastVote {
    pub(crate) voter: Arc<VoterInfo>,
    pub(crate) vote: Result<Vote, Failure>,
    pub(crate) nested: Vec<Decision>,
}

impl CastVote {
    /// The voter's name.
    pub fn voter(&self) -> &str {
        self.voter.name()
    }

    /// The vote and its reason, or `None` if the voter or one of its nested checks failed.
    /// A veto voter's grant shows as the abstention that it counts for.
    pub fn vote(&self) -> Option<&Vote> {
        self.vote.as_ref().ok()
    }

    /// The checks that the voter made through its [`Context`](crate::Context).
    pub fn nested(&self) -> &[Decision] {
        &self.nested
    }

    fn write_tree(&self, f: &mut fmt::Formatter<'_>, indent: &str) -> fmt::Result {
        let (verb, remark) = match &self.vote {
            Ok(vote) => {
                let verb = match vote.choice {
                    Choice::Grant => "grants",
                    Choice::Deny if self.voter.is_veto() => "vetoes",
                    Choice::Deny => "denies",
                    Choice::Abstain => "abstains",
                };
                (verb, vote.reason().map(str::to_owned))
            }
            Err(failure) => ("fails", failure.source().map(ToString::to_string)),
        };
        write!(f, "{} {verb}", self.voter())?;
        if let Some(remark) = remark {
            // Quoted, because users' text in a reason must not forge a line of the tree.
            write!(f, ": {remark:?}")?;
        }
        write_branches(f, indent, &self.nested, Decision::write_tree)
    }
}

fn write_branches<T>(
    f: &mut fmt::Formatter<'_>,
    indent: &str,
    branches: &[T],
    write: fn(&T, &mut fmt::Formatter<'_>, &str) -> fmt::Result,
) -> fmt::Result {
    for (index, branch) in branches.iter().enumerate() {
        let is_last = index + 1 == branches.len();
        let (joint, below) = if is_last {
            ("└─ ", "   ")
        } else {
            ("├─ ", "│  ")
        };
        write!(f, "\n{indent}{joint}")?;
        write(branch, f, &format!("{indent}{below}"))?;
    }
    Ok(())
}

/// Collects the nested decisions of the voter being asked. An async voter may run several at once.
#[derive(Default)]
pub(crate) struct NestedLog(Mutex<Vec<Decision>>);

impl NestedLog {
    pub(crate) fn push(&self, decision: Decision) {
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push(decision);
    }

    pub(crate) fn take(&self) -> Vec<Decision> {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}
