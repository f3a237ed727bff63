use std::fmt;
use std::sync::Arc;

use zeroize::Zeroizing;

use super::{is_same, mac};
use crate::authorization::BuildError;

const SHORTEST: usize = 32;

/// The secret that signs your application's links and cookies, together with the secrets that it
/// replaced.
///
/// ```
/// use assize::authentication::{Secrets, UrlSigner};
///
/// # let (old, new) = ([1; 32], [2; 32]);
/// let link = UrlSigner::new(Secrets::new(old)?, "invitation").sign("/join", &[]);
///
/// // This signs with the new secret, and still accepts what the old one signed.
/// let rotated = Secrets::new(new)?.previous(old)?;
/// assert!(UrlSigner::new(rotated, "invitation").verify(&link, &[]).is_ok());
/// # Ok::<(), assize::BuildError>(())
/// ```
///
/// A secret must be random and at least 32 bytes long. `openssl rand -hex 32` makes one.
#[derive(Clone)]
pub struct Secrets {
    current: Arc<Zeroizing<Vec<u8>>>,
    previous: Vec<Arc<Zeroizing<Vec<u8>>>>,
}

fn long_enough(secret: &[u8]) -> Result<Arc<Zeroizing<Vec<u8>>>, BuildError> {
    if secret.len() < SHORTEST {
        return Err(BuildError::new([format!(
            "a secret must have at least {SHORTEST} bytes, and this has {}; `openssl rand -hex 32` makes one",
            secret.len()
        )]));
    }
    Ok(Arc::new(Zeroizing::new(secret.to_vec())))
}

impl Secrets {
    /// Signs with `current`, which must be random and have at least 32 bytes.
    pub fn new(current: impl AsRef<[u8]>) -> Result<Self, BuildError> {
        Ok(Self {
            current: long_enough(current.as_ref())?,
            previous: Vec::new(),
        })
    }

    /// Also accepts what an earlier secret signed.
    pub fn previous(mut self, secret: impl AsRef<[u8]>) -> Result<Self, BuildError> {
        self.previous.push(long_enough(secret.as_ref())?);
        Ok(self)
    }

    pub(crate) fn sign(&self, fields: &[&str]) -> String {
        mac(&self.current, fields)
    }

    pub(crate) fn verifies(&self, signature: &str, fields: &[&str]) -> bool {
        let mut secrets = [&self.current].into_iter().chain(&self.previous);
        secrets.any(|secret| is_same(&mac(secret, fields), signature))
    }
}

impl fmt::Debug for Secrets {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Secrets")
            .field("previous", &self.previous.len())
            .finish_non_exhaustive()
    }
}
