//! Mail, and what sends it.

mod address;
mod compose;
mod outbox;
#[cfg(feature = "smtp")]
mod smtp;

use std::fmt;
use std::io::Write;

use assize::{BoxError, async_trait};

pub(crate) use self::address::{is_address, is_deliverable};
pub(crate) use self::compose::Composer;
pub(crate) use self::outbox::Outbox;
#[cfg(feature = "smtp")]
pub use self::smtp::SmtpMailer;

/// Delivers mail. The pages call it in the background, and again after an error.
#[async_trait]
pub trait Mailer: Send + Sync + 'static {
    /// Hands one mail over for delivery. The error is logged, so it must not quote the mail.
    async fn send(&self, mail: &Mail) -> Result<(), BoxError>;
}

#[async_trait]
impl Mailer for Box<dyn Mailer> {
    async fn send(&self, mail: &Mail) -> Result<(), BoxError> {
        (**self).send(mail).await
    }
}

/// One mail to one address.
#[derive(Clone)]
#[non_exhaustive]
pub struct Mail {
    /// A bare address, with no space and no line break.
    pub to: String,
    /// One line.
    pub subject: String,
    /// The body, as plain text. It may hold a secret link.
    pub text: String,
    /// The same as HTML, if you have given a template for that.
    pub html: Option<String>,
}

impl Mail {
    /// A mail in plain text, for testing a [`Mailer`].
    pub fn new(to: String, subject: String, text: String) -> Self {
        Self {
            to,
            subject,
            text,
            html: None,
        }
    }
}

/// Leaves out the body.
impl fmt::Debug for Mail {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mail")
            .field("subject", &self.subject)
            .finish_non_exhaustive()
    }
}

/// Prints each mail on standard output, with its secret link. It is for development only.
#[derive(Clone, Copy, Debug, Default)]
pub struct PrintMailer;

#[async_trait]
impl Mailer for PrintMailer {
    async fn send(&self, mail: &Mail) -> Result<(), BoxError> {
        let Mail {
            to, subject, text, ..
        } = mail;
        Ok(writeln!(
            std::io::stdout(),
            "\nTo: {to}\nSubject: {subject}\n\n{text}\n"
        )?)
    }
}
