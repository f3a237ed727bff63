use std::fmt;

use assize::{BoxError, async_trait};
use lettre::message::header::{ContentType, HeaderName, HeaderValue};
use lettre::message::{Mailbox, MultiPart};
use lettre::{AsyncSmtpTransport, AsyncTransport, Message, Tokio1Executor};

use super::{Mail, Mailer};
use crate::SetupError;
use crate::url::is_loopback;

/// Sends mail through an SMTP server.
///
/// Needs feature `smtp`.
///
/// ```
/// use assize_accounts::SmtpMailer;
///
/// let mailer = SmtpMailer::new("smtp://127.0.0.1:1025", "Example Shop <accounts@example.com>")?;
/// # Ok::<(), assize::BoxError>(())
/// ```
#[derive(Clone)]
pub struct SmtpMailer {
    transport: AsyncSmtpTransport<Tokio1Executor>,
    from: Mailbox,
}

fn transport(url: &str) -> Result<AsyncSmtpTransport<Tokio1Executor>, BoxError> {
    let parsed = url::Url::parse(url)?;
    let is_encrypted = parsed.scheme() == "smtps" || parsed.query() == Some("tls=required");
    if !is_encrypted && !parsed.host_str().is_some_and(is_loopback) {
        return Err(
            "it must start with `smtps://` or end in `?tls=required`, except on loopback".into(),
        );
    }
    Ok(AsyncSmtpTransport::<Tokio1Executor>::from_url(url)?.build())
}

impl SmtpMailer {
    /// `url` is `smtps://NAME:PASSWORD@HOST` for TLS, or `smtp://NAME:PASSWORD@HOST?tls=required` for
    /// STARTTLS. Mail holds secret links, so only a server on loopback may do without either. `from`
    /// is the sender.
    pub fn new(url: &str, from: &str) -> Result<Self, SetupError> {
        let refuse =
            |what, error: BoxError| SetupError(vec![format!("the mail's {what}: {error}")]);
        Ok(Self {
            transport: transport(url).map_err(|error| refuse("server URL", error))?,
            from: from
                .parse::<Mailbox>()
                .map_err(|error| refuse("sender", error.into()))?,
        })
    }
}

#[async_trait]
impl Mailer for SmtpMailer {
    async fn send(&self, mail: &Mail) -> Result<(), BoxError> {
        let id = format!(
            "<{}@{}>",
            crate::secret::random_hex::<16>()?,
            self.from.email.domain()
        );
        // This header (RFC 3834) prevents automatic replies, which would quote the secret link.
        let automatic = HeaderName::new_from_ascii_str("Auto-Submitted");
        let head = Message::builder()
            .from(self.from.clone())
            .to(Mailbox::new(None, mail.to.parse()?))
            .subject(&mail.subject)
            .message_id(Some(id))
            .raw_header(HeaderValue::new(automatic, "auto-generated".to_owned()));
        let text = mail.text.clone();
        let message = match mail.html.clone() {
            Some(html) => head.multipart(MultiPart::alternative_plain_html(text, html)),
            None => head.header(ContentType::TEXT_PLAIN).body(text),
        };
        self.transport.send(message?).await?;
        Ok(())
    }
}

/// Leaves out the server's password.
impl fmt::Debug for SmtpMailer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SmtpMailer")
            .field("from", &self.from)
            .finish_non_exhaustive()
    }
}
