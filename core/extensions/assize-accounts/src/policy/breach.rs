//! The range API of Have I Been Pwned.

use std::sync::Arc;
use std::time::Duration;

use assize::BoxError;
use reqwest::{Client, Url};
use sha1::{Digest, Sha1};

use super::PasswordFault;
use crate::SetupError;
use crate::url::is_loopback;

const PREFIX_DIGITS: usize = 5;
const SUFFIX_DIGITS: usize = 35;
const LONGEST_ANSWER: usize = 1 << 20;

/// Asks a service whether a password has been seen in a breach. The service learns only the first
/// five hexadecimal digits of the password's SHA-1.
///
/// Needs feature `breach-check`.
///
/// If the service gives no sound answer in time, the password is refused as
/// [`Unchecked`](PasswordFault::Unchecked), and its user can try again.
#[derive(Clone, Debug)]
#[must_use]
pub struct BreachCheck {
    url: String,
    client: Client,
    timeout: Duration,
    accepts_when_down: bool,
}

fn client(is_local: bool) -> Result<Client, BoxError> {
    let mut roots = rustls::RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    // Choose the provider explicitly. rustls panics if it must choose and the application links two.
    #[allow(deprecated, reason = "ring is what assize links")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let tls = rustls::ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()?
        .with_root_certificates(roots)
        .with_no_client_auth();
    let builder = Client::builder()
        .tls_backend_preconfigured(tls)
        .redirect(reqwest::redirect::Policy::none())
        .user_agent("assize");
    Ok(if is_local {
        builder.no_proxy()
    } else {
        builder
    }
    .build()?)
}

/// Whether a line of the answer has this suffix. A count of 0 is padding.
fn is_listed(answer: &str, suffix: &str) -> Result<bool, BoxError> {
    if answer.is_empty() {
        return Err("its answer is empty, though every range has hashes".into());
    }
    let mut is_listed = false;
    for line in answer.lines() {
        let entry = line
            .split_once(':')
            .filter(|(digits, _)| digits.len() == SUFFIX_DIGITS);
        let (digits, count) = entry.ok_or("its answer is not a list of hashes")?;
        is_listed |= count.trim().parse::<u64>()? > 0 && digits.eq_ignore_ascii_case(suffix);
    }
    Ok(is_listed)
}

impl BreachCheck {
    /// Asks the service whose ranges lie below `url`, such as `https://api.pwnedpasswords.com/range/`.
    /// It needs HTTPS, except on loopback.
    pub fn new(url: &str) -> Result<Self, SetupError> {
        let refuse = |fault: String| SetupError(vec![format!("the breach service: {fault}")]);
        let parsed = Url::parse(url).map_err(|error| refuse(error.to_string()))?;
        let is_local = parsed.host_str().is_some_and(is_loopback);
        if !(parsed.scheme() == "https" || parsed.scheme() == "http" && is_local) {
            return Err(refuse(
                "its URL must start with `https://`, except on loopback".to_owned(),
            ));
        }
        Ok(Self {
            url: url.trim_end_matches('/').to_owned(),
            client: client(is_local).map_err(|error| refuse(error.to_string()))?,
            timeout: Duration::from_secs(3),
            accepts_when_down: false,
        })
    }

    /// How long the service may take. 3 seconds by default.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// With `true`, a password is accepted with a warning in the log while the service is down.
    pub fn accept_when_down(self, accepts_when_down: bool) -> Self {
        Self {
            accepts_when_down,
            ..self
        }
    }

    pub(super) async fn check(&self, password: &str) -> Result<(), PasswordFault> {
        let error = match self.has_seen(password).await {
            Ok(true) => return Err(PasswordFault::Breached),
            Ok(false) => return Ok(()),
            Err(error) => error,
        };
        tracing::warn!(target: "assize", error = error.to_string(), "the breach service failed");
        match self.accepts_when_down {
            true => Ok(()),
            false => Err(PasswordFault::Unchecked(error)),
        }
    }

    async fn has_seen(&self, password: &str) -> Result<bool, BoxError> {
        let digits = hex::encode_upper(Sha1::digest(password));
        let (prefix, suffix) = digits.split_at(PREFIX_DIGITS);
        let request = self.client.get(format!("{}/{prefix}", self.url));
        // With padding, the answer's length does not give the prefix away.
        let request = request.header("add-padding", "true").timeout(self.timeout);
        // The URL holds a part of the password's hash, so it stays out of the errors.
        let mut response = request.send().await.map_err(reqwest::Error::without_url)?;
        if response.status() != 200 {
            return Err(format!("it answered {}", response.status()).into());
        }
        let mut answer = Vec::new();
        while let Some(chunk) = response
            .chunk()
            .await
            .map_err(reqwest::Error::without_url)?
        {
            answer.extend(chunk);
            if answer.len() > LONGEST_ANSWER {
                return Err("its answer is over 1 MiB".into());
            }
        }
        is_listed(str::from_utf8(&answer)?, suffix)
    }
}
