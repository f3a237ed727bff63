//! Codes for a user who has lost their phone.

use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;

use super::limits::tidied_code;
use super::{Factor, Guess};
use crate::BoxError;
use crate::authentication::LoginFailure;
use crate::authentication::signing::digest;
use crate::identity::User;

const COUNT: usize = 10;

/// Keeps the hashes of users' unused recovery codes.
///
/// Needs feature `two-factor`.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// use std::collections::HashSet;
/// use std::sync::Mutex;
///
/// use assize::authentication::MemoryUser;
/// use assize::http::{RecoveryCodeStore, RecoveryCodes};
/// use assize::{BoxError, User};
///
/// // Each entry is a user's identifier and a hash. An application keeps them in a table.
/// struct Unused(Mutex<HashSet<(String, String)>>);
///
/// #[assize::async_trait]
/// impl RecoveryCodeStore for Unused {
///     async fn take(&self, user: &dyn User, hash: &str) -> Result<bool, BoxError> {
///         Ok(self.0.lock().unwrap().remove(&(user.identifier(), hash.to_owned())))
///     }
/// }
///
/// let admin = MemoryUser::new("admin");
/// let set = RecoveryCodes::generate(&admin)?;
/// let entries = set.hashes().iter().map(|hash| (admin.identifier(), hash.clone()));
/// let store = Unused(Mutex::new(entries.collect()));
///
/// // The layer hashes the code that the user types. Each code works only once.
/// let hash = RecoveryCodes::hash(&admin, &set.codes()[0]);
/// assert!(store.take(&admin, &hash).await?);
/// assert!(!store.take(&admin, &hash).await?);
/// # Ok(()) }
/// ```
#[async_trait]
pub trait RecoveryCodeStore: Send + Sync + 'static {
    /// Removes this hash from the user's unused codes, and returns whether it was there. One
    /// `DELETE` does both.
    async fn take(&self, user: &dyn User, hash: &str) -> Result<bool, BoxError>;
}

/// A new set of *recovery codes*, each of which stands in once for the code from a lost phone.
///
/// Needs feature `two-factor`.
///
/// ```
/// use assize::authentication::MemoryUser;
/// use assize::http::RecoveryCodes;
///
/// let user = MemoryUser::new("admin");
/// let set = RecoveryCodes::generate(&user)?;
///
/// // Show the codes to the user once, and store only the hashes.
/// assert_eq!(set.codes().len(), 10);
/// assert_eq!(RecoveryCodes::hash(&user, &set.codes()[0]), set.hashes()[0]);
/// # Ok::<(), assize::BoxError>(())
/// ```
///
/// To accept the codes at a login, give a [`RecoveryCodeStore`] to
/// [`SecondFactors::recovery_codes`](super::SecondFactors::recovery_codes).
#[derive(Clone)]
pub struct RecoveryCodes {
    codes: Vec<String>,
    hashes: Vec<String>,
}

impl RecoveryCodes {
    /// Ten codes of 112 random bits each, which is too many to guess from a hash.
    pub fn generate(user: &dyn User) -> Result<Self, LoginFailure> {
        let mut bytes = [[0; 14]; COUNT];
        getrandom::fill(bytes.as_flattened_mut()).map_err(LoginFailure::failed)?;
        let spell = |bytes: &[u8; 14]| Vec::from_iter(bytes.chunks(2).map(hex::encode)).join("-");
        let codes = Vec::from_iter(bytes.iter().map(spell));
        let hashes = codes.iter().map(|code| Self::hash(user, code)).collect();
        Ok(Self { codes, hashes })
    }

    /// What to show, such as `3f9a-07c1-e25b-88d0-41aa-6b02-d7e4`.
    pub fn codes(&self) -> &[String] {
        &self.codes
    }

    /// What to store: 43 ASCII characters each, in which case matters.
    pub fn hashes(&self) -> &[String] {
        &self.hashes
    }

    /// The hash of one code, for codes that another program has given out. Case, spaces and
    /// hyphens in the code do not count.
    pub fn hash(user: &dyn User, code: &str) -> String {
        digest(&[
            "assize recovery code v1",
            &user.identifier(),
            &tidied_code(code),
        ])
    }
}

pub(super) struct Recovery(pub(super) Arc<dyn RecoveryCodeStore>);

#[async_trait]
impl Factor for Recovery {
    fn name(&self) -> &'static str {
        "recovery_code"
    }

    fn is_guessable(&self) -> bool {
        false
    }

    fn stamp(&self, _: &dyn User) -> Option<String> {
        None
    }

    fn is_a_backup(&self) -> bool {
        true
    }

    async fn verify(&self, guess: Guess<'_>) -> Result<bool, LoginFailure> {
        let hash = RecoveryCodes::hash(guess.user, guess.code);
        let was_unused = self.0.take(guess.user, &hash).await;
        Ok(was_unused.map_err(LoginFailure::failed)? && guess.use_up().await?)
    }
}

impl fmt::Debug for RecoveryCodes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RecoveryCodes").finish_non_exhaustive()
    }
}
