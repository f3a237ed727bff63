use std::error::Error;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use crate::BoxError;
use crate::password::HashError;

/// Why a login did not succeed. `Display` is fit to show to whoever tried.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # use assize::authentication::{MemoryProvider, MemoryUser};
/// # let users = MemoryProvider::new([MemoryUser::new("reader").with_password_hash("secret")])?;
/// # use assize::password::{Algorithm, Hasher, Hashers};
/// # let hashers = Hashers::builder().default(Hasher::new(Algorithm::Plaintext)).build()?;
/// use assize::authentication::{Credentials, LoginFailure, LoginPipeline};
///
/// let pipeline = LoginPipeline::new(users, hashers);
/// let failure = pipeline.login(Credentials::password("reader", "a guess")).await.unwrap_err();
/// assert_eq!(failure.to_string(), "Invalid credentials.");
/// assert!(!failure.is_outage());
///
/// // The text of a fault on the server stays out of what the user sees.
/// let failure = LoginFailure::failed("the database is down");
/// assert!(failure.is_outage());
/// assert!(!failure.to_string().contains("database"));
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum LoginFailure {
    /// The password or token is wrong, or the real reason is hidden.
    BadCredentials,
    /// No such user. Hidden by default.
    UnknownUser,
    /// The account is disabled.
    Disabled,
    /// The account is locked.
    Locked,
    /// The account has expired.
    AccountExpired,
    /// The password has expired.
    CredentialsExpired,
    /// Another reason, in words for the user.
    Refused(String),
    /// The name or the password is over 4,096 bytes.
    TooLong,
    /// The request does not hold credentials in the expected form. The text names the fault.
    Malformed(String),
    /// The request's body is over 64 KiB.
    BodyTooLarge,
    /// The CSRF token is missing, or not of this session.
    InvalidCsrfToken,
    /// The request was meant for an impersonated user, whom its sender may no longer act as.
    ImpersonationEnded,
    /// The user may not act as the one named, or there is no such user.
    ImpersonationRefused,
    /// There have been too many attempts. One may be made again after this time.
    Throttled(Duration),
    /// Too many passwords are being hashed.
    Busy,
    /// A provider, store or hasher failed, so nothing is known. Its error is the `source()`.
    Failed(Arc<dyn Error + Send + Sync>),
    /// The credentials are right, and the user must still give the code of their second factor.
    SecondFactorRequired,
    /// The code of a second factor is wrong, or has been used.
    InvalidCode,
}

impl LoginFailure {
    /// [`Failed`](Self::Failed), from any error.
    pub fn failed(error: impl Into<BoxError>) -> Self {
        Self::Failed(error.into().into())
    }

    /// A mistake in the application's set-up, which waiting will not mend.
    pub(crate) fn miswired(mistake: impl Into<String>) -> Self {
        Self::failed(Miswired(mistake.into()))
    }

    #[cfg(feature = "http")]
    pub(crate) fn is_miswired(&self) -> bool {
        std::iter::successors(self.source(), |error| Error::source(*error))
            .any(|error| error.is::<Miswired>())
    }

    #[cfg(feature = "http")]
    pub(crate) fn malformed(fault: impl Into<String>) -> Self {
        Self::Malformed(fault.into())
    }

    /// Whether the fault is the server's, and the credentials were not judged.
    pub fn is_outage(&self) -> bool {
        matches!(self, Self::Busy | Self::Failed(_))
    }
}

#[derive(Debug)]
struct Miswired(String);

impl fmt::Display for Miswired {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl Error for Miswired {}

impl From<HashError> for LoginFailure {
    fn from(error: HashError) -> Self {
        match error {
            HashError::Busy => Self::Busy,
            other => Self::failed(other),
        }
    }
}

impl fmt::Display for LoginFailure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::BadCredentials => "Invalid credentials.",
            Self::UnknownUser => "There is no such user.",
            Self::Disabled => "This account is disabled.",
            Self::Locked => "This account is locked.",
            Self::AccountExpired => "This account has expired.",
            Self::CredentialsExpired => "The password has expired.",
            Self::Refused(reason) | Self::Malformed(reason) => reason,
            Self::BodyTooLarge => "The request's body is over 64 KiB.",
            Self::InvalidCsrfToken => "Invalid CSRF token. Reload the page and try again.",
            Self::ImpersonationEnded => {
                "You are no longer acting as that user, so nothing was done."
            }
            Self::ImpersonationRefused => "You may not act as that user.",
            Self::TooLong => "The name or the password is too long.",
            Self::Throttled(wait) => {
                return match wait.as_secs().div_ceil(60) {
                    0 | 1 => f.write_str("Too many failed login attempts. Try again in a minute."),
                    minutes => write!(
                        f,
                        "Too many failed login attempts. Try again in {minutes} minutes."
                    ),
                };
            }
            Self::SecondFactorRequired => "Enter the code of your second factor.",
            Self::InvalidCode => "That code is wrong or has been used.",
            Self::Busy => "The server is busy. Try again shortly.",
            Self::Failed(_) => "The login could not be checked because of a fault on the server.",
        })
    }
}

impl Error for LoginFailure {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        match self {
            Self::Failed(error) => Some(&**error),
            _ => None,
        }
    }
}
