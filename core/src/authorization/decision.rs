//! A verdict with its explanation.

use std::error::Error;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::failure::Failure;
use super::topic::Topic;
use super::verdict::Verdict;
use super::vote::Choice;
use super::{Cause, Vote, VoterInfo};
use crate::identity::Token;
use crate::name::{Quoted, SubjectType};

/// The answer to a question, with every vote that led to it.
///
/// [`Security::decide`](crate::Security::decide) returns one. It prints as a tree, which is the
/// quickest way to learn why access was refused.
///
/// ```
/// use assize::prelude::*;
/// # #[derive(User)]
/// # struct Account { #[user(identifier)] name: String }
/// # #[derive(Subject)]
/// # struct Post { author: String }
/// # #[voter(attrs = ["EDIT"], subject = Post)]
/// # struct PostVoter;
/// # impl PostVoter {
/// #     fn can_edit(&self, user: &Account, post: &Post) -> bool { user.name == post.author }
/// # }
///
/// let authorizer = Authorizer::builder().build()?;
/// let security = authorizer.security(Token::authenticated(Account { name: "reader".into() }));
/// let decision = security.decide("EDIT", &Post { author: "author".into() });
///
/// assert!(!decision.is_granted());
/// assert_eq!(decision.votes()[0].voter(), "PostVoter");
/// assert_eq!(decision.to_string(), "\"EDIT\" on Post: denied\n└─ PostVoter denies");
/// # Ok::<(), assize::BuildError>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Decision {
    attribute: String,
    subject: &'static SubjectType,
    verdict: Verdict,
    /// What to say when no voter handles the question.
    unhandled: Option<String>,
    votes: Vec<CastVote>,
    /// The user's name, if this is a nested question about another user.
    asked_as: Option<String>,
}

impl Decision {
    pub(crate) fn new(
        Topic(attribute, subject): Topic<'_>,
        verdict: Verdict,
        votes: Vec<CastVote>,
        why_unhandled: impl FnOnce() -> String,
    ) -> Self {
        Self {
            attribute: attribute.to_owned(),
            subject,
            unhandled: matches!(verdict, Verdict::NoVoter).then(why_unhandled),
            verdict,
            votes,
            asked_as: None,
        }
    }

    pub(crate) fn name_the_user(&mut self, token: &Token) {
        let name = token
            .any_user()
            .map(|user| Quoted(&user.identifier()).to_string());
        self.asked_as = Some(name.unwrap_or_else(|| "a guest".to_owned()));
    }

    /// Whether access was granted.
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

    /// The full name of the subject's type.
    pub fn subject(&self) -> &'static str {
        self.subject.full_name()
    }

    pub(crate) fn topic(&self) -> String {
        let topic = Topic(&self.attribute, self.subject);
        match &self.asked_as {
            Some(user) => format!("{topic}, as {user}"),
            None => topic.to_string(),
        }
    }

    /// Why there was no verdict.
    pub(crate) fn fault(&self) -> Option<String> {
        match &self.verdict {
            Verdict::Failed(failure) => Some(failure.to_string()),
            _ => self.unhandled.clone(),
        }
    }

    /// The votes, in the order in which the voters were asked. A voter is missing if the
    /// [strategy](crate::Strategy) had its answer before reaching it.
    pub fn votes(&self) -> &[CastVote] {
        &self.votes
    }

    fn write_tree(&self, f: &mut fmt::Formatter<'_>, indent: &str) -> fmt::Result {
        let outcome = match self.verdict {
            Verdict::Granted => "granted",
            Verdict::Denied(_) | Verdict::NoVoter => "denied",
            Verdict::Failed(_) => "failed",
        };
        write!(f, "{}: {outcome}", self.topic())?;
        self.fault()
            .iter()
            .try_for_each(|fault| write!(f, ", {fault}"))?;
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
    /// Why assize itself denied. It is kept apart from the vote's reason, where it would hide
    /// another voter's reason.
    pub(crate) remark: Option<String>,
    pub(crate) nested: Vec<Decision>,
    pub(crate) elapsed: Option<Duration>,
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

    /// The vote's reason. For a built-in voter, and for a method that was not called because it
    /// takes another kind of user, it is assize's own explanation of the denial.
    pub fn explanation(&self) -> Option<&str> {
        self.vote()?.reason().or(self.remark.as_deref())
    }

    /// The checks that the voter made through its [`Context`](crate::Context).
    pub fn nested(&self) -> &[Decision] {
        &self.nested
    }

    /// How long the voter took. Measured only for an [`Observer`](crate::Observer).
    pub fn elapsed(&self) -> Option<Duration> {
        self.elapsed
    }

    pub(crate) fn verb(&self) -> &'static str {
        match self.vote().map(|vote| vote.choice) {
            Some(Choice::Grant) => "grants",
            Some(Choice::Deny) if self.voter.is_veto() => "vetoes",
            Some(Choice::Deny) => "denies",
            Some(Choice::Abstain) => "abstains",
            None => "fails",
        }
    }

    fn write_tree(&self, f: &mut fmt::Formatter<'_>, indent: &str) -> fmt::Result {
        let remark = match &self.vote {
            Ok(_) => self.explanation().map(str::to_owned),
            Err(failure) => failure.source().map(ToString::to_string),
        };
        write!(f, "{} {}", self.voter(), self.verb())?;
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
pub(crate) struct NestedLog {
    decisions: Mutex<Vec<Decision>>,
    remark: Mutex<Option<String>>,
    /// When the voter that is being asked began, if it is being timed.
    began: Option<Mutex<Instant>>,
}

impl NestedLog {
    pub(crate) fn new(is_timed: bool) -> Self {
        Self {
            decisions: Mutex::default(),
            remark: Mutex::default(),
            began: is_timed.then(|| Instant::now().into()),
        }
    }

    pub(crate) fn push(&self, decision: Decision) {
        self.decisions
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push(decision);
    }

    pub(crate) fn take(&self) -> Vec<Decision> {
        std::mem::take(
            &mut self
                .decisions
                .lock()
                .unwrap_or_else(PoisonError::into_inner),
        )
    }

    /// Returns the previous remark.
    pub(crate) fn replace_remark(&self, remark: Option<String>) -> Option<String> {
        let mut kept = self.remark.lock().unwrap_or_else(PoisonError::into_inner);
        std::mem::replace(&mut kept, remark)
    }

    pub(crate) fn lap(&self) -> Option<Duration> {
        let mut began = self
            .began
            .as_ref()?
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        Some(std::mem::replace(&mut *began, Instant::now()).elapsed())
    }
}
