//! TLS towards a directory or an identity provider.

use std::sync::Arc;

use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};

use crate::BoxError;

/// Trusts the authorities in the PEM text, or else the system's.
pub(crate) fn client_config(ca_certificates: Option<&str>) -> Result<ClientConfig, BoxError> {
    let mut roots = RootCertStore::empty();
    match ca_certificates {
        None => _ = roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs),
        Some(pem) => {
            for certificate in CertificateDer::pem_slice_iter(pem.as_bytes()) {
                roots.add(certificate?)?;
            }
        }
    }
    if roots.is_empty() {
        return Err(
            "no certificate authority was found; pass PEM text to `ca_certificates`".into(),
        );
    }
    trusting(roots)
}

pub(crate) fn trusting(roots: RootCertStore) -> Result<ClientConfig, BoxError> {
    // Named, because rustls panics at choosing if the application links a second provider.
    #[allow(
        deprecated,
        reason = "ring is what sqlx links; it lacks only post-quantum key exchange"
    )]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let builder =
        ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions()?;
    Ok(builder.with_root_certificates(roots).with_no_client_auth())
}
