use std::any::Any;
use std::error::Error;
use std::fmt;
use std::sync::Arc;

use super::failure::Failure;
use super::guard_site::GuardSite;
use super::reason::Reason;
use super::topic::Topic;
use super::verdict::Denial;
use crate::identity::Token;
use crate::name::SubjectType;

/// Why access was refused.
///
/// ```
/// use assize::{Authorizer, Cause, Token};
///
/// let guest = Authorizer::builder().build()?.security(Token::anonymous());
/// assert_eq!(guest.decide("ROLE_ADMIN", &()).cause(), Some(Cause::Denied));
/// assert_eq!(guest.decide("RLOE_ADMIN", &()).cause(), Some(Cause::NoVoter));
/// assert_eq!(guest.decide("PUBLIC_ACCESS", &()).cause(), None);
/// # Ok::<(), assize::BuildError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cause {
    /// The voters said no, or all of them abstained. The check logs nothing.
    Denied,
    /// No voter handles this attribute for this type of subject. An `any`, `veto` or `fallback`
    /// voter that abstains does not count as handling it. This is logged through `tracing` as a
    /// warning.
    NoVoter,
    /// The check could not be completed. This is logged through `tracing` as an error.
    ///
    /// It happens when a voter or a loader returns an error, which is then the `source()` of the
    /// [`AccessDenied`]. It also happens when a nested check fails, when a synchronous check needs
    /// an async voter, and when a guard finds no `Security`.
    Failed,
}

/// What a client may learn of a refusal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RefusalKind {
    /// A guest was denied, and may be granted after logging in.
    Guest,
    /// A user was denied, or the subject is [hidden](crate::Security::hide_unless_granted).
    Forbidden,
    /// The check gave no answer, which is the server's fault. The [`Cause`] says more.
    Failed,
}

/// The error that a guard or [`deny_unless_granted`](crate::Security::deny_unless_granted) returns
/// when access is refused.
///
/// ```
/// use assize::Cause;
/// use assize::prelude::*;
///
/// fn secret(security: &Security) -> Result<u32, AccessDenied> {
///     security.deny_unless_granted("ROLE_ADMIN", &())?;
///     Ok(42)
/// }
///
/// let guest = Authorizer::builder().build()?.security(Token::anonymous());
/// let denied = secret(&guest).unwrap_err();
/// assert_eq!(denied.cause(), Cause::Denied);
/// assert_eq!(denied.to_string(), r#"access denied: "ROLE_ADMIN" is not granted"#);
/// # Ok::<(), assize::BuildError>(())
/// ```
///
/// `Display` leaves out the reasons and errors of voters, because they may be private. Read them
/// from [`reason`](Self::reason) and `source()`. It may still name source files and voters, so give
/// a client only the [`kind`](Self::kind) and the [`public_text`](Self::public_text).
#[derive(Clone)]
pub struct AccessDenied(Repr);

#[derive(Clone)]
enum Repr {
    /// A guard's plain "no" is common enough to be worth no allocation.
    UserByGuard(&'static GuardSite),
    /// A variant of its own and not a flag, so that a refusal is a tag and a pointer, and stays in
    /// registers.
    GuestByGuard(&'static GuardSite),
    /// An `Arc`, whose destructor is small enough to inline.
    Detailed(Arc<Details>),
}

#[derive(Clone)]
struct Details {
    guard: Option<&'static GuardSite>,
    grounds: Grounds,
}

#[derive(Clone)]
pub(super) enum Grounds {
    Denied {
        /// The attributes that were asked for. A grant of any one would have been enough.
        attributes: Vec<String>,
        subject: &'static SubjectType,
        denial: Denial,
        is_guest: bool,
    },
    /// The subject is missing or denied. The error must not reveal which.
    NotFound,
    NoVoter {
        explanation: String,
    },
    Failed(Failure),
}

impl AccessDenied {
    #[inline(always)]
    pub(crate) fn by_guard(guard: &'static GuardSite, token: &Token) -> Self {
        Self(match token.any_user() {
            Some(_) => Repr::UserByGuard(guard),
            None => Repr::GuestByGuard(guard),
        })
    }

    pub(crate) fn failed(failure: Failure, guard: Option<&'static GuardSite>) -> Self {
        Self::detailed(Grounds::Failed(failure), guard)
    }

    /// A denial of `attribute`, with no reason, for which no voter was asked.
    pub(crate) fn lacking(attribute: &str) -> Self {
        Self::plain(attribute, false)
    }

    pub(crate) fn plain(attribute: &str, is_guest: bool) -> Self {
        Self::detailed(
            Grounds::Denied {
                attributes: vec![attribute.to_owned()],
                subject: SubjectType::of::<()>(),
                denial: Denial::PLAIN,
                is_guest,
            },
            None,
        )
    }

    /// A failed check of which nothing more is known.
    pub(crate) fn unexplained() -> Self {
        Self::failed(
            super::failure::FailureKind::NotLoaded("the cause is unknown".into()).into(),
            None,
        )
    }

    pub(super) fn detailed(grounds: Grounds, guard: Option<&'static GuardSite>) -> Self {
        Self(Repr::Detailed(Arc::new(Details { guard, grounds })))
    }

    /// Whether the refused question, or a check nested in it, needed this proof of login and did
    /// not find it.
    #[cfg(feature = "http")]
    pub(crate) fn lacks(&self, proof: super::Proofs) -> bool {
        matches!(self.grounds(), Some(Grounds::Denied { denial, .. }) if denial.lacks.contain(proof))
    }

    /// Whether logging in again might help.
    #[cfg(feature = "http")]
    pub(crate) fn lacks_a_proof(&self) -> bool {
        matches!(self.grounds(), Some(Grounds::Denied { denial, .. }) if denial.lacks != super::Proofs::NONE)
    }

    fn guard(&self) -> Option<&'static GuardSite> {
        match &self.0 {
            Repr::UserByGuard(guard) | Repr::GuestByGuard(guard) => Some(guard),
            Repr::Detailed(details) => details.guard,
        }
    }

    /// For a denial, the attributes that the voters were asked about.
    #[cfg(feature = "profiler")]
    pub(crate) fn attributes(&self) -> Vec<String> {
        match (self.grounds(), self.guard()) {
            (Some(Grounds::Denied { attributes, .. }), _) => attributes.clone(),
            (_, Some(site)) if site.expression.is_some() => {
                vec![super::guard_site::GuardExpression::ATTRIBUTE.to_owned()]
            }
            (_, Some(site)) => super::GuardInfo { site }.attributes(),
            (_, None) => Vec::new(),
        }
    }

    fn grounds(&self) -> Option<&Grounds> {
        match &self.0 {
            Repr::UserByGuard(_) | Repr::GuestByGuard(_) => None,
            Repr::Detailed(details) => Some(&details.grounds),
        }
    }

    /// Whether the voters said no, no voter applied, or the check failed.
    pub fn cause(&self) -> Cause {
        match self.grounds() {
            None | Some(Grounds::Denied { .. } | Grounds::NotFound) => Cause::Denied,
            Some(Grounds::NoVoter { .. }) => Cause::NoVoter,
            Some(Grounds::Failed(_)) => Cause::Failed,
        }
    }

    /// Whether a guest or a user was denied, or the check gave no answer.
    pub fn kind(&self) -> RefusalKind {
        let is_guest = match &self.0 {
            Repr::UserByGuard(_) => false,
            Repr::GuestByGuard(_) => true,
            Repr::Detailed(details) => match details.grounds {
                Grounds::Denied { is_guest, .. } => is_guest,
                Grounds::NotFound => false,
                Grounds::NoVoter { .. } | Grounds::Failed(_) => return RefusalKind::Failed,
            },
        };
        if is_guest {
            RefusalKind::Guest
        } else {
            RefusalKind::Forbidden
        }
    }

    /// A sentence for the client: the guard's `message`, or a fixed one. It names no attribute, no
    /// reason and nothing of the program.
    pub fn public_text(&self) -> &str {
        match (self.kind(), self.message(), self.status()) {
            (RefusalKind::Failed, ..) => RefusalKind::Failed.text(),
            (_, Some(message), _) => message,
            (_, None, Some(404)) => "Not found.",
            (kind, ..) => kind.text(),
        }
    }

    fn first_reason(&self) -> Option<&Reason> {
        match self.grounds()? {
            Grounds::Denied { denial, .. } => denial.reason.as_ref(),
            _ => None,
        }
    }

    /// The first reason that a denying voter gave.
    pub fn reason(&self) -> Option<&str> {
        self.first_reason().map(|reason| &**reason)
    }

    /// The first reason that a denying voter gave, if it passed a `T` to
    /// [`Vote::because_of`](crate::Vote::because_of). assize never puts it in a response.
    ///
    /// ```
    /// use assize::prelude::*;
    ///
    /// #[derive(Debug, PartialEq)]
    /// struct OverQuota { limit: u32 }
    ///
    /// impl std::fmt::Display for OverQuota {
    ///     fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
    ///         write!(f, "the plan allows {} files", self.limit)
    ///     }
    /// }
    ///
    /// #[voter(attrs = ["UPLOAD"], unregistered)]
    /// struct Quota;
    ///
    /// impl Quota {
    ///     fn can_upload(&self, _: Option<&dyn User>) -> Vote {
    ///         Vote::deny().because_of(OverQuota { limit: 10 })
    ///     }
    /// }
    ///
    /// let guest = Authorizer::manual().voter(Quota).build()?.security(Token::anonymous());
    /// let denied = guest.deny_unless_granted("UPLOAD", &()).unwrap_err();
    /// assert_eq!(denied.reason_as(), Some(&OverQuota { limit: 10 }));
    /// assert_eq!(denied.reason(), Some("the plan allows 10 files"));
    /// # Ok::<(), assize::BuildError>(())
    /// ```
    pub fn reason_as<T: Any>(&self) -> Option<&T> {
        self.first_reason()?.value()?.downcast_ref()
    }

    /// The `message` of the guard that refused.
    pub fn message(&self) -> Option<&str> {
        self.guard()?.message
    }

    /// The `status` of the guard that refused, or 404 from
    /// [`hide_unless_granted`](crate::Security::hide_unless_granted).
    pub fn status(&self) -> Option<u16> {
        match self.grounds() {
            Some(Grounds::NotFound) => Some(404),
            _ => self.guard()?.status,
        }
    }

    /// Whether this is a denial that a login page or an access-denied page may answer. A hidden
    /// subject and a failed check are not.
    #[cfg(any(feature = "actix-web", feature = "http"))]
    pub(crate) fn is_a_visible_denial(&self) -> bool {
        matches!(self.grounds(), None | Some(Grounds::Denied { .. }))
    }

    /// The HTTP status, and the text that a client may see. `None` stands for the status's own name.
    #[cfg(any(feature = "actix-web", feature = "http"))]
    pub(crate) fn for_client(&self) -> (u16, Option<&str>) {
        if self.cause() != Cause::Denied {
            return (500, Some(RefusalKind::Failed.text()));
        }
        let status = self.status().unwrap_or(403);
        // A guard that answers 404 must not give away that there is something to deny.
        (
            status,
            self.message()
                .or((status == 403).then_some(RefusalKind::Forbidden.text())),
        )
    }
}

impl RefusalKind {
    /// The public text of a refusal whose guard has no `message`.
    pub fn text(self) -> &'static str {
        match self {
            Self::Guest => "You must log in.",
            Self::Forbidden => "Access denied.",
            Self::Failed => "Access could not be checked; the server's log says why.",
        }
    }
}

impl fmt::Display for AccessDenied {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let grounds = match &self.0 {
            Repr::UserByGuard(guard) | Repr::GuestByGuard(guard) => return guard.write_denial(f),
            Repr::Detailed(details) => &details.grounds,
        };
        match (grounds, self.guard()) {
            (Grounds::Denied { .. }, Some(guard)) => return guard.write_denial(f),
            (
                Grounds::Denied {
                    attributes,
                    subject,
                    ..
                },
                None,
            ) => {
                write!(
                    f,
                    "access denied: {} is not granted",
                    Topic(&attributes.join(" or "), subject)
                )?;
            }
            (Grounds::NotFound, _) => f.write_str("not found")?,
            (Grounds::NoVoter { explanation }, _) => write!(f, "access denied: {explanation}")?,
            (Grounds::Failed(failure), _) => write!(f, "access check failed: {failure}")?,
        }
        match self.guard() {
            Some(guard) => write!(f, " (guard on {guard})"),
            None => Ok(()),
        }
    }
}

impl fmt::Debug for AccessDenied {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AccessDenied")
            .field("cause", &self.cause())
            .field("text", &self.to_string())
            .field("reason", &self.reason())
            .field("source", &self.source())
            .finish()
    }
}

impl Error for AccessDenied {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        match self.grounds()? {
            Grounds::Failed(failure) => failure.source(),
            _ => None,
        }
    }
}
