//! Connections to one server.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use ldap3::{Ldap, LdapConnAsync, LdapConnSettings};
use tokio::sync::Semaphore;
use url::Url;

use crate::BoxError;
use crate::authentication::tls::client_config;
use crate::authorization::BuildError;
use crate::backend::deadline::{DEFAULT_TIMEOUT, within};

const NEW_CONNECTIONS_AT_ONCE: usize = 16;

/// Where a directory is, and how to reach it. Nothing connects until it is needed.
///
/// ```
/// use std::time::Duration;
///
/// use assize::backend::ldap::LdapServer;
///
/// # let (url, pem) = ("ldap://ldap.example.com", "");
/// // `url` is the directory's address, such as "ldaps://ldap.example.com".
/// let server = LdapServer::builder(url).timeout(Duration::from_secs(1)).build()?;
///
/// // Certificates would protect nothing on a plain connection, so they are an error there.
/// let plain = LdapServer::builder("ldap://ldap.example.com").ca_certificates(pem);
/// assert!(plain.build().unwrap_err().to_string().contains("TLS is off"));
/// # Ok::<(), assize::BuildError>(())
/// ```
#[derive(Clone)]
pub struct LdapServer {
    url: Url,
    settings: LdapConnSettings,
    pub(super) timeout: Duration,
    room: Arc<Semaphore>,
}

impl LdapServer {
    /// `url` is `ldaps://host[:port]`, or `ldap://host[:port]`, which sends passwords in the clear
    /// unless [`start_tls`](LdapServerBuilder::start_tls) is on.
    pub fn builder(url: impl Into<String>) -> LdapServerBuilder {
        LdapServerBuilder {
            url: url.into(),
            start_tls: false,
            ca_certificates: None,
            timeout: DEFAULT_TIMEOUT,
        }
    }

    pub(super) async fn connect(&self) -> Result<Ldap, BoxError> {
        let (connection, ldap) =
            LdapConnAsync::from_url_with_settings(self.settings.clone(), &self.url).await?;
        // Ends when the last handle is dropped. Its errors reach whoever is waiting on one.
        tokio::spawn(connection.drive());
        Ok(ldap)
    }

    /// In a task of its own, because ldap3 panics on some malformed replies.
    pub(super) async fn run<T: Send + 'static>(
        &self,
        work: impl Future<Output = Result<T, BoxError>> + Send + 'static,
    ) -> Result<T, BoxError> {
        tokio::spawn(within(self.timeout, "the LDAP server", work)).await?
    }

    /// [`run`](Self::run), once few enough others have a connection of their own.
    pub(super) async fn run_with_a_new_connection<T: Send + 'static>(
        &self,
        work: impl Future<Output = Result<T, BoxError>> + Send + 'static,
    ) -> Result<T, BoxError> {
        let room = Arc::clone(&self.room);
        self.run(async move {
            let _room = room.acquire().await?;
            work.await
        })
        .await
    }
}

impl fmt::Debug for LdapServer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LdapServer")
            .field("host", &self.url.host_str())
            .finish_non_exhaustive()
    }
}

/// Made by [`LdapServer::builder`].
#[derive(Debug)]
#[must_use]
pub struct LdapServerBuilder {
    url: String,
    start_tls: bool,
    ca_certificates: Option<String>,
    timeout: Duration,
}

impl LdapServerBuilder {
    /// Upgrades an `ldap://` connection to TLS before anything is sent, or fails.
    pub fn start_tls(self, start_tls: bool) -> Self {
        Self { start_tls, ..self }
    }

    /// Trusts the authorities in this PEM text, in place of the system's.
    pub fn ca_certificates(self, pem: impl Into<String>) -> Self {
        Self {
            ca_certificates: Some(pem.into()),
            ..self
        }
    }

    /// How long one search or password check may take, connecting included. 3 seconds by default.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Checks the URL and reads the certificates.
    pub fn build(self) -> Result<LdapServer, BuildError> {
        self.try_build()
            .map_err(|fault| BuildError::new([format!("LDAP server: {fault}")]))
    }

    fn try_build(self) -> Result<LdapServer, BoxError> {
        let url = Url::parse(&self.url)
            .ok()
            .filter(|url| {
                matches!(url.scheme(), "ldap" | "ldaps")
                    && url.host_str().is_some_and(|host| !host.is_empty())
            })
            .ok_or("write the URL as `ldaps://host:port` or `ldap://host:port`")?;
        let mut settings = LdapConnSettings::new().set_starttls(self.start_tls);
        if self.start_tls || url.scheme() == "ldaps" {
            settings =
                settings.set_config(Arc::new(client_config(self.ca_certificates.as_deref())?));
        } else if self.ca_certificates.is_some() {
            return Err(
                "certificates are given, but TLS is off; use `ldaps://` or `start_tls`".into(),
            );
        }
        Ok(LdapServer {
            url,
            settings,
            timeout: self.timeout,
            room: Arc::new(Semaphore::new(NEW_CONNECTIONS_AT_ONCE)),
        })
    }
}
