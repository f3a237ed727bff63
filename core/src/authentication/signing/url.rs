use std::error::Error;
use std::fmt;
use std::time::Duration;

use super::Secrets;
use crate::authentication::Clock;

const SIGNATURE: &str = "_signature=v1.";

/// Makes links that expire and cannot be altered, such as a link that verifies an e-mail address.
///
/// ```
/// use assize::authentication::{Secrets, UrlSigner};
///
/// # let secret = [7; 32];
/// let signer = UrlSigner::new(Secrets::new(secret)?, "verify e-mail");
/// let link = signer.sign("/verify?user=5", &["reader@example.com"]);
/// assert!(signer.verify(&link, &["reader@example.com"]).is_ok());
///
/// // The link is tied to the address, so it stops working when the address changes.
/// assert!(signer.verify(&link, &["changed@example.com"]).is_err());
/// # Ok::<(), assize::BuildError>(())
/// ```
///
/// Nothing is stored, so a link can be used any number of times until it expires.
#[derive(Clone, Debug)]
#[must_use]
pub struct UrlSigner {
    secrets: Secrets,
    purpose: String,
    lifetime: Duration,
    clock: Clock,
}

impl UrlSigner {
    /// A link signed for one `purpose` is no good for another.
    pub fn new(secrets: Secrets, purpose: impl Into<String>) -> Self {
        Self {
            secrets,
            purpose: purpose.into(),
            lifetime: Duration::from_secs(3600),
            clock: Clock::default(),
        }
    }

    /// How long a link lasts. An hour by default.
    pub fn lifetime(self, lifetime: Duration) -> Self {
        Self { lifetime, ..self }
    }

    /// The clock, for tests.
    pub fn clock(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    /// Signs a percent-encoded path and query; put your origin in front of the result.
    ///
    /// `tied_to` does not appear in the link, but must be the same when it is verified.
    pub fn sign(&self, path_and_query: &str, tied_to: &[&str]) -> String {
        let separator = if path_and_query.contains('?') {
            '&'
        } else {
            '?'
        };
        let (start, expires) = (
            format!("{path_and_query}{separator}"),
            self.clock.seconds_after(self.lifetime).to_string(),
        );
        let signature = self.secrets.sign(&self.fields(&start, &expires, tied_to));
        format!("{start}{SIGNATURE}{expires}.{signature}")
    }

    /// Checks a request's path and query, exactly as they arrived.
    pub fn verify(&self, path_and_query: &str, tied_to: &[&str]) -> Result<(), InvalidUrl> {
        let (start, end) = path_and_query
            .rsplit_once(SIGNATURE)
            .ok_or(InvalidUrl::Altered)?;
        let (expires, signature) = end.split_once('.').ok_or(InvalidUrl::Altered)?;
        if !self
            .secrets
            .verifies(signature, &self.fields(start, expires, tied_to))
        {
            return Err(InvalidUrl::Altered);
        }
        match expires.parse::<i64>() {
            Ok(expires) if self.clock.seconds() < expires => Ok(()),
            _ => Err(InvalidUrl::Expired),
        }
    }

    fn fields<'a>(&'a self, start: &'a str, expires: &'a str, tied_to: &[&'a str]) -> Vec<&'a str> {
        [&["assize url v1", &self.purpose, start, expires], tied_to].concat()
    }
}

/// Why a signed link was refused. `Display` is fit to show to the user.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InvalidUrl {
    /// It is not what was signed, or what it is tied to has changed.
    Altered,
    /// It is genuine, but too old.
    Expired,
}

impl fmt::Display for InvalidUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Altered => "This link is not valid.",
            Self::Expired => "This link has expired.",
        })
    }
}

impl Error for InvalidUrl {}
