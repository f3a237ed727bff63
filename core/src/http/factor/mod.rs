//! Second factors. Each kind is one file that implements [`Factor`].

#![cfg_attr(
    not(feature = "two-factor"),
    allow(dead_code, reason = "no kind of factor is built")
)]

mod limits;
#[cfg(feature = "two-factor")]
mod options;
#[cfg(feature = "two-factor")]
mod own;
#[cfg(feature = "two-factor")]
mod recovery;
#[cfg(feature = "two-factor")]
mod totp;

use std::sync::Arc;

use async_trait::async_trait;

pub(super) use self::limits::Counters;
use self::limits::Limits;
#[cfg(feature = "two-factor")]
pub(super) use self::totp::Totp;
#[cfg(feature = "two-factor")]
pub use self::{
    options::SecondFactors,
    own::SecondFactor,
    recovery::{RecoveryCodeStore, RecoveryCodes},
    totp::TotpAlgorithm,
};
use crate::authentication::LoginFailure;
use crate::authentication::signing::digest;
use crate::identity::User;

const LONGEST_CODE: usize = 256;

#[async_trait]
trait Factor: Send + Sync + 'static {
    /// Changes when the user's credential does. `None` if they have none.
    fn stamp(&self, user: &dyn User) -> Option<String>;

    /// Whether it has no stamp, and stands in for the user's other factors.
    fn is_a_backup(&self) -> bool {
        false
    }

    fn has_a_challenge(&self) -> bool {
        false
    }

    /// Runs before the user is asked, for example to send a code.
    async fn challenge(&self, _user: &dyn User) -> Result<(), LoginFailure> {
        Ok(())
    }

    /// Uses a right answer up.
    async fn verify(
        &self,
        user: &dyn User,
        answer: Answer<'_>,
        counters: Counters<'_>,
    ) -> Result<bool, LoginFailure>;
}

/// What the user gave for a factor.
#[derive(Clone, Copy)]
pub(super) struct Answer<'a> {
    pub(super) text: &'a str,
}

impl Answer<'_> {
    /// The text without spaces, if it can be a code.
    fn code(self) -> Option<String> {
        let short = Some(self.text).filter(|text| text.len() <= LONGEST_CODE)?;
        Some(String::from_iter(short.split_whitespace())).filter(|code| !code.is_empty())
    }
}

fn stamp_of_secret(user: &dyn User, secret: &str) -> String {
    digest(&["assize factor v1", &user.identifier(), secret])
}

/// The second factors of a layer, which all its firewalls ask for.
pub(crate) struct Factors {
    kinds: Vec<Arc<dyn Factor>>,
    limits: Limits,
    #[cfg(feature = "two-factor")]
    pub(super) totp: Totp,
}

impl Factors {
    /// One for each factor that the user has.
    pub(super) fn stamps(&self, user: &dyn User) -> impl Iterator<Item = String> {
        self.kinds.iter().filter_map(move |kind| kind.stamp(user))
    }

    fn usable_by(&self, user: &dyn User) -> Vec<&dyn Factor> {
        let kinds = self.kinds.iter().map(|kind| &**kind);
        kinds
            .filter(|kind| kind.is_a_backup() || kind.stamp(user).is_some())
            .collect()
    }

    pub(super) async fn challenge(&self, user: &dyn User) -> Result<(), LoginFailure> {
        for kind in self.usable_by(user) {
            if kind.has_a_challenge() {
                kind.challenge(user).await?;
            }
        }
        Ok(())
    }

    /// Gives the stamp of the factor that was passed.
    pub(super) async fn verify(
        &self,
        user: &dyn User,
        answer: Answer<'_>,
        counters: Counters<'_>,
    ) -> Result<String, LoginFailure> {
        answer.code().ok_or(LoginFailure::InvalidCode)?;
        // Counted first, so that parallel guesses cannot all slip under the limit.
        self.limits.count_guess(user, counters).await?;
        for kind in self.usable_by(user) {
            if kind.verify(user, answer, counters).await? {
                Limits::refund_guess(user, counters).await;
                let stamp = kind.stamp(user).or_else(|| self.stamps(user).next());
                return stamp.ok_or(LoginFailure::InvalidCode);
            }
        }
        Err(LoginFailure::InvalidCode)
    }
}
