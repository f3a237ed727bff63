//! Connects to Redis, with or without TLS.

use std::fmt;
use std::sync::Arc;

use redis::{
    Client, ClientTlsConfig, ConnectionAddr, InfoDict, IntoConnectionInfo, TlsCertificates,
};
use rustls::crypto::CryptoProvider;

use super::RedisStore;
use crate::BoxError;
use crate::authentication::Clock;
use crate::authorization::warn;
use crate::backend::deadline::DEFAULT_TIMEOUT;

impl RedisStore {
    /// Connects to a URL such as `redis://127.0.0.1:6379`, or `rediss://…` for TLS.
    pub async fn connect(url: &str) -> Result<Self, BoxError> {
        Self::builder(url).connect().await
    }

    /// For TLS with certificates of your own.
    pub fn builder(url: impl Into<String>) -> RedisStoreBuilder {
        RedisStoreBuilder {
            url: url.into(),
            certificates: TlsCertificates {
                client_tls: None,
                root_cert: None,
            },
        }
    }
}

/// Made by [`RedisStore::builder`].
#[must_use]
pub struct RedisStoreBuilder {
    url: String,
    certificates: TlsCertificates,
}

impl RedisStoreBuilder {
    /// Trusts the authorities in this PEM text, in place of the system's.
    pub fn ca_certificates(mut self, pem: impl Into<String>) -> Self {
        self.certificates.root_cert = Some(pem.into().into_bytes());
        self
    }

    /// Shows this certificate to the server, which by default asks for one. Both are PEM text.
    pub fn client_certificate(mut self, chain: impl Into<String>, key: impl Into<String>) -> Self {
        self.certificates.client_tls = Some(ClientTlsConfig {
            client_cert: chain.into().into_bytes(),
            client_key: key.into().into_bytes(),
        });
        self
    }

    /// Connects, and checks that the server answers.
    ///
    /// With TLS, ring becomes the process's rustls provider unless it has one already.
    pub async fn connect(self) -> Result<RedisStore, BoxError> {
        let place = self.url.into_connection_info()?;
        // The redis crate uses the process's provider, and panics if it cannot tell which that is.
        if matches!(place.addr(), ConnectionAddr::TcpTls { .. })
            && CryptoProvider::get_default().is_none()
        {
            #[allow(deprecated, reason = "ring is what sqlx links")]
            drop(rustls::crypto::ring::default_provider().install_default());
        }
        let client = match self.certificates {
            TlsCertificates {
                client_tls: None,
                root_cert: None,
            } => Client::open(place)?,
            certificates => Client::build_with_tls(place, certificates)?,
        };
        let store = RedisStore {
            client,
            connection: Arc::default(),
            prefix: "assize".to_owned(),
            timeout: DEFAULT_TIMEOUT,
            clock: Clock::default(),
        };
        store.query::<()>(&redis::cmd("PING")).await?;
        // A hosted Redis may refuse `INFO`.
        if let Ok(settings) = store.query::<InfoDict>(&redis::cmd("INFO")).await {
            warn_of_settings(&settings);
        }
        Ok(store)
    }
}

/// Warns of the two settings under which Redis could revive a session or a remember-me cookie that
/// has been ended.
fn warn_of_settings(settings: &InfoDict) {
    if settings.get::<u8>("aof_enabled") == Some(0) {
        warn(
            "Redis may bring back ended logins after a crash, because it loads an older snapshot; set `appendonly yes`",
        );
    }
    let has_a_limit = settings
        .get::<u64>("maxmemory")
        .is_some_and(|bytes| bytes > 0);
    if has_a_limit
        && settings
            .get::<String>("maxmemory_policy")
            .is_some_and(|policy| policy != "noeviction")
    {
        warn(
            "Redis may evict the record that a login has ended; set `maxmemory-policy noeviction`",
        );
    }
}

/// Leaves out the URL, which may hold a password.
impl fmt::Debug for RedisStoreBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RedisStoreBuilder").finish_non_exhaustive()
    }
}
