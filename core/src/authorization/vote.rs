use std::borrow::Cow;

pub(crate) type Reason = Cow<'static, str>;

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
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Vote {
    pub(crate) choice: Choice,
    pub(crate) reason: Option<Reason>,
}

impl Vote {
    /// A vote for access.
    #[inline]
    pub const fn grant() -> Self {
        Self {
            choice: Choice::Grant,
            reason: None,
        }
    }

    /// A vote against access.
    #[inline]
    pub const fn deny() -> Self {
        Self {
            choice: Choice::Deny,
            reason: None,
        }
    }

    /// No opinion: the other voters decide.
    #[inline]
    pub const fn abstain() -> Self {
        Self {
            choice: Choice::Abstain,
            reason: None,
        }
    }

    /// Says why, for [`Decision`](crate::Decision) and [`AccessDenied`](crate::AccessDenied).
    /// A literal costs no allocation.
    #[inline]
    pub fn because(mut self, reason: impl Into<Cow<'static, str>>) -> Self {
        self.reason = Some(reason.into());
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

    /// What [`because`](Self::because) was given.
    pub fn reason(&self) -> Option<&str> {
        self.reason.as_deref()
    }
}

/// `true` grants and `false` denies.
impl From<bool> for Vote {
    #[inline]
    fn from(granted: bool) -> Self {
        if granted { Self::grant() } else { Self::deny() }
    }
}
