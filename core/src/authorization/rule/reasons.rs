//! The reasons of a rule or a relation. They are kept apart from its formula, and so change no
//! answer.

use std::any::Any;
use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use super::{Form, Formula, Leaf, Rule};
use crate::authorization::reason::Reason;

/// A longer list would make each `&` of a long chain slow.
const MOST_REASONS: usize = 32;

/// The reasons, in the order in which they are tried once the whole formula is known to be false.
/// `P` is a part of that formula.
pub(crate) struct Reasons<P>(Vec<Entry<P>>);

struct Entry<P> {
    reason: Reason,
    /// The reason applies if none of these holds.
    unless: Vec<P>,
    /// Whether the whole formula is sure to be false when none of `unless` holds.
    is_enough: bool,
}

impl<P: Clone> Reasons<P> {
    pub(crate) const NONE: Self = Self(Vec::new());

    pub(crate) fn add(&mut self, reason: Reason) {
        self.append(Self(vec![Entry {
            reason,
            unless: Vec::new(),
            is_enough: false,
        }]));
    }

    fn append(&mut self, later: Self) {
        self.0.extend(later.0);
        self.0.truncate(MOST_REASONS);
    }

    /// Called on each side of an `&`. The result may be false though this side holds, so this
    /// side's reasons must also test the side itself.
    pub(crate) fn before_an_and(&mut self, side: impl FnOnce() -> P) {
        if self.0.iter().all(|entry| entry.is_enough) {
            return;
        }
        let side = side();
        for entry in self.0.iter_mut().filter(|entry| !entry.is_enough) {
            entry.unless.push(side.clone());
        }
    }

    pub(crate) fn join(mut self, other: Self, is_and: bool) -> Self {
        self.append(other);
        self.0.iter_mut().for_each(|entry| entry.is_enough = is_and);
        self
    }

    /// Each reason, with the parts of which none may hold for it to apply.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (&Reason, &[P])> {
        self.0.iter().map(|entry| (&entry.reason, &*entry.unless))
    }

    #[cfg(feature = "sql")]
    pub(crate) fn map<Q>(self, change: impl Fn(P) -> Q) -> Reasons<Q> {
        let each = |entry: Entry<P>| Entry {
            reason: entry.reason,
            unless: entry.unless.into_iter().map(&change).collect(),
            is_enough: entry.is_enough,
        };
        Reasons(self.0.into_iter().map(each).collect())
    }
}

pub(super) struct Explained<S> {
    /// Never `Form::Explained` itself.
    pub(super) rule: Rule<S>,
    reasons: Reasons<Arc<Rule<S>>>,
}

impl<S> Rule<S> {
    /// Gives the reason for a denial, as [`Vote::because`](crate::Vote::because) does. It changes
    /// neither a check's answer nor a list.
    ///
    /// ```
    /// use assize::prelude::*;
    ///
    /// #[derive(Subject)]
    /// #[subject(table = "topics")]
    /// struct Topic { locked: bool, replies: i32 }
    ///
    /// #[voter(attrs = ["REPLY"], subject = Topic, unregistered)]
    /// struct TopicVoter;
    ///
    /// impl TopicVoter {
    ///     fn can_reply(&self, _: Option<&dyn User>) -> assize::Rule<Topic> {
    ///         Topic::LOCKED.eq(false).because("it is locked") & Topic::REPLIES.lt(500).because("it is full")
    ///     }
    /// }
    ///
    /// let guest = Authorizer::manual().voter(TopicVoter).build()?.security(Token::anonymous());
    /// let denied = guest.deny_unless_granted("REPLY", &Topic { locked: false, replies: 500 });
    /// assert_eq!(denied.unwrap_err().reason(), Some("it is full"));
    /// # Ok::<(), assize::BuildError>(())
    /// ```
    ///
    /// A denial has the first reason whose part helped to deny, so a part's reason wins over that of
    /// the whole. A rule keeps its first 32 reasons. Those inside a `!`, a [`parent`](Self::parent) or
    /// a [`Context::rule`](crate::Context::rule) are dropped, so give one to the result instead.
    pub fn because(self, reason: impl Into<Cow<'static, str>>) -> Self {
        self.with_reason(Reason::Text(reason.into()))
    }

    /// Like [`because`](Self::because), with a value of your own type, as for
    /// [`Vote::because_of`](crate::Vote::because_of). The value is formatted when this method is
    /// called, and so at each check.
    pub fn because_of(self, reason: impl fmt::Display + Any + Send + Sync) -> Self {
        self.with_reason(Reason::typed(reason))
    }

    fn with_reason(self, reason: Reason) -> Self {
        let (rule, mut reasons) = self.split();
        reasons.add(reason);
        Self(Form::Explained(Explained { rule, reasons }.into()))
    }

    pub(crate) fn split(self) -> (Self, Reasons<Arc<Self>>) {
        match self.0 {
            Form::Explained(explained) => (explained.rule, explained.reasons),
            plain => (Self(plain), Reasons::NONE),
        }
    }

    #[inline(never)]
    pub(super) fn join_explained(self, other: Self, is_and: bool) -> Self {
        let [(left, first), (right, second)] = [self, other].map(|side| {
            let (mut rule, mut reasons) = side.split();
            if is_and {
                reasons.before_an_and(|| rule.share());
            }
            (rule, reasons)
        });
        let (rule, reasons) = (left.join(right, is_and), first.join(second, is_and));
        Self(Form::Explained(Explained { rule, reasons }.into()))
    }

    /// Moves the rule into an `Arc` that a reason can test too. A constant stays a constant, so
    /// that it folds away as it would without a reason.
    fn share(&mut self) -> Arc<Self> {
        if let Form::Constant(value) = self.0 {
            return Self::when(value).into();
        }
        let shared = Arc::new(std::mem::replace(self, Self::when(false)));
        *self = Self::of(Formula::Leaf(Leaf::Shared(Arc::clone(&shared))));
        shared
    }

    /// The reason for a denial, given a subject on which the rule does not hold.
    #[inline(always)]
    pub(crate) fn reason_for(&self, subject: &S) -> Option<Reason> {
        match &self.0 {
            Form::Explained(explained) => explained.reason_for(subject),
            _ => None,
        }
    }
}

impl<S> Explained<S> {
    #[inline(never)]
    pub(super) fn evaluate(&self, subject: &S) -> Result<bool, super::Unevaluable> {
        self.rule.evaluate(subject)
    }

    #[inline(never)]
    fn reason_for(&self, subject: &S) -> Option<Reason> {
        let is_false = |part: &Arc<Rule<S>>| matches!(part.evaluate(subject), Ok(false));
        let (reason, _) = self
            .reasons
            .iter()
            .find(|(_, parts)| parts.iter().all(is_false))?;
        Some(reason.clone())
    }
}
