use std::error::Error;
use std::fmt;
use std::sync::Arc;

use crate::BoxError;
use crate::name::SubjectType;

/// How deep checks may nest.
pub(crate) const MAX_DEPTH: u8 = 32;

/// Why a question could not be answered. A nested check hands its failure up unchanged.
#[derive(Clone, Debug)]
pub struct Failure(Arc<FailureKind>);

#[derive(Debug)]
pub(crate) enum FailureKind {
    Voter {
        voter: String,
        topic: String,
        error: BoxError,
    },
    NeedsAsync {
        voter: String,
        topic: String,
    },
    NestedUnhandled {
        explanation: String,
    },
    TooDeep {
        topic: String,
    },
    Load {
        loader: String,
        error: BoxError,
    },
    NoRule {
        topic: String,
        /// What the rule was to be turned into, in words for the message.
        form: &'static str,
        why: String,
    },
    #[cfg(feature = "sql")]
    Relation {
        topic: String,
        error: BoxError,
    },
    Wrapped {
        topic: String,
        inner: &'static SubjectType,
    },
    #[cfg(feature = "expression")]
    BadExpression(String),
    WouldWait,
    NoSecurity,
    UnclearSecurity,
    StillDeferred,
    NotLoaded(BoxError),
}

impl From<FailureKind> for Failure {
    #[cold]
    fn from(kind: FailureKind) -> Self {
        Self(Arc::new(kind))
    }
}

impl Failure {
    #[cold]
    pub(crate) fn log(&self) {
        // The error may quote a request, so it is logged as a string, which gets escaped.
        let error = self.source().map(ToString::to_string);
        tracing::error!(target: "assize", error, "access check failed: {self}");
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &*self.0 {
            FailureKind::Voter { voter, topic, .. } => {
                write!(f, "voter {voter} returned an error for {topic}")
            }
            FailureKind::NeedsAsync { voter, topic } => write!(
                f,
                "{topic} needs the async voter {voter}, but the check is synchronous; \
                 use its `_async` twin, or put the guard on an `async fn`"
            ),
            FailureKind::NestedUnhandled { explanation } => {
                write!(f, "in a nested check, {explanation}")
            }
            FailureKind::TooDeep { topic } => write!(
                f,
                "checks are nested more than {MAX_DEPTH} deep at {topic}; \
                 voters may be asking each other in a circle"
            ),
            FailureKind::Load { loader, .. } => write!(f, "loader {loader} returned an error"),
            FailureKind::NoRule { topic, form, why } => {
                write!(f, "{topic} cannot become {form}: {why}")
            }
            #[cfg(feature = "sql")]
            FailureKind::Relation { topic, error } => {
                // Quoted, because a database's error may repeat a user's text.
                write!(
                    f,
                    "the relations of {topic} failed: {:?}",
                    error.to_string()
                )
            }
            FailureKind::Wrapped { topic, inner } => write!(
                f,
                "{topic} would skip the voters of {inner}; pass the value inside, as in `Foreign(&*value)`"
            ),
            FailureKind::UnclearSecurity => f.write_str(
                "the guard cannot tell which parameter's Security to check; \
                 name the parameter, and choose it with `security = name`",
            ),
            FailureKind::StillDeferred => f.write_str(
                "the user is not loaded, and a synchronous guard cannot load them; \
                 extract `Security` in the handler, or put the guard on an `async fn`",
            ),
            #[cfg(feature = "expression")]
            FailureKind::BadExpression(fault) => f.write_str(fault),
            FailureKind::WouldWait => f.write_str("a synchronous check would have to wait"),
            FailureKind::NotLoaded(_) => f.write_str("the user could not be loaded"),
            FailureKind::NoSecurity => f.write_str(
                "no Security is in scope; give the function a `&Security` parameter, \
                 or call it inside `Security::scope` or `Security::sync_scope`",
            ),
        }
    }
}

impl Error for Failure {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        match &*self.0 {
            FailureKind::Voter { error, .. }
            | FailureKind::Load { error, .. }
            | FailureKind::NotLoaded(error) => Some(&**error),
            #[cfg(feature = "sql")]
            FailureKind::Relation { error, .. } => Some(&**error),
            _ => None,
        }
    }
}
