use std::any::Any;
use std::borrow::Cow;
use std::fmt;

use super::reason::Reason;
use super::verdict::{Denial, Proofs};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Choice {
    Deny,
    Grant,
    Abstain,
}

/// One voter's answer: a grant, a denial or an abstention, with an optional reason.
///
/// A voter's method returns a `Vote` in place of a `bool` when it wants to abstain or to say why.
///
/// ```
/// use assize::prelude::*;
///
/// #[derive(Subject)]
/// struct Topic {
///     locked: bool,
/// }
///
/// #[voter(attrs = ["REPLY"], subject = Topic)]
/// struct TopicVoter;
///
/// impl TopicVoter {
///     fn can_reply(&self, _user: Option<&dyn User>, topic: &Topic) -> Vote {
///         if topic.locked { Vote::deny().because("the topic is locked") } else { Vote::grant() }
///     }
/// }
///
/// let guest = Authorizer::builder().build()?.security(Token::anonymous());
/// let denied = guest.deny_unless_granted("REPLY", &Topic { locked: true }).unwrap_err();
/// assert_eq!(denied.reason(), Some("the topic is locked"));
/// # Ok::<(), assize::BuildError>(())
/// ```
#[derive(Clone, Eq)]
#[must_use]
pub struct Vote {
    pub(crate) choice: Choice,
    pub(crate) reason: Option<Reason>,
    pub(crate) lacks: Proofs,
    /// Whether the reason is that of a nested check, and the voter gave none.
    pub(crate) is_reason_nested: bool,
}

impl Vote {
    #[inline]
    pub(crate) const fn of(choice: Choice) -> Self {
        Self {
            choice,
            reason: None,
            lacks: Proofs::NONE,
            is_reason_nested: false,
        }
    }

    pub(crate) fn denying(Denial { reason, lacks }: Denial) -> Self {
        Self {
            reason,
            lacks,
            ..Self::deny()
        }
    }

    /// The vote without a reason that it took over from a nested check. A `Decision` shows that
    /// reason on the nested check instead.
    pub(crate) fn as_the_voter_cast_it(&self) -> Self {
        match self.is_reason_nested {
            true => Self::of(self.choice),
            false => self.clone(),
        }
    }

    pub(crate) fn into_denial(self) -> Denial {
        Denial {
            reason: self.reason,
            lacks: self.lacks,
        }
    }

    /// A vote for access.
    #[inline]
    pub const fn grant() -> Self {
        Self::of(Choice::Grant)
    }

    /// A vote against access.
    #[inline]
    pub const fn deny() -> Self {
        Self::of(Choice::Deny)
    }

    /// No opinion: the other voters decide.
    #[inline]
    pub const fn abstain() -> Self {
        Self::of(Choice::Abstain)
    }

    /// Says why, for [`Decision`](crate::Decision) and [`AccessDenied`](crate::AccessDenied).
    /// A literal costs no allocation.
    #[inline]
    pub fn because(mut self, reason: impl Into<Cow<'static, str>>) -> Self {
        self.reason = Some(Reason::Text(reason.into()));
        self
    }

    /// Says why with a value of your own type, such as your error enum. The caller gets it back from
    /// [`AccessDenied::reason_as`](crate::AccessDenied::reason_as), which has an example.
    ///
    /// Its `Display` is the reason's text. Votes are compared by that text and by the value's type.
    pub fn because_of(mut self, reason: impl fmt::Display + Any + Send + Sync) -> Self {
        self.reason = Some(Reason::typed(reason));
        self
    }

    /// Whether this is a vote for access.
    pub fn is_grant(&self) -> bool {
        self.choice == Choice::Grant
    }

    /// Whether this is a vote against access.
    pub fn is_deny(&self) -> bool {
        self.choice == Choice::Deny
    }

    /// Whether this is an abstention.
    pub fn is_abstain(&self) -> bool {
        self.choice == Choice::Abstain
    }

    /// What [`because`](Self::because) was given, or the text of a typed reason.
    pub fn reason(&self) -> Option<&str> {
        self.reason.as_deref()
    }

    /// What [`because_of`](Self::because_of) was given, if it is a `T`.
    pub fn reason_as<T: Any>(&self) -> Option<&T> {
        self.reason.as_ref()?.value()?.downcast_ref()
    }
}

/// `true` grants and `false` denies.
impl From<bool> for Vote {
    #[inline]
    fn from(granted: bool) -> Self {
        if granted { Self::grant() } else { Self::deny() }
    }
}

/// Compares the choice and the reason, which are all that a caller can see.
impl PartialEq for Vote {
    fn eq(&self, other: &Self) -> bool {
        (self.choice, &self.reason) == (other.choice, &other.reason)
    }
}

impl fmt::Debug for Vote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Vote")
            .field("choice", &self.choice)
            .field("reason", &self.reason)
            .finish()
    }
}
