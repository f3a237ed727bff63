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
use self::limits::{Budget, Limits, Spending};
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
const MOST_CONFIRMATIONS: u32 = 10;
const CONFIRMATION_INTERVAL: i64 = 900;

#[async_trait]
trait Factor: Send + Sync + 'static {
    /// The name by which a user chooses the factor.
    fn name(&self) -> &'static str;

    /// Changes when the user's credential does. `None` if they have none.
    fn stamp(&self, user: &dyn User) -> Option<String>;

    /// Whether it is a fallback for the user's other factors, as recovery codes are. It then has no
    /// stamp.
    fn is_a_backup(&self) -> bool {
        false
    }

    /// Whether an answer is short enough to be guessed in a year.
    fn is_guessable(&self) -> bool {
        true
    }

    /// Whether it proves only that the user can read their mail. `None` if that is unknown.
    fn goes_by_mail(&self) -> Option<bool> {
        Some(false)
    }

    fn has_a_challenge(&self) -> bool {
        false
    }

    /// Runs before the user is asked, for example to send a code.
    async fn challenge(&self, _user: &dyn User) -> Result<(), LoginFailure> {
        Ok(())
    }

    /// Checks the code. A right code is marked as used.
    async fn verify(&self, guess: Guess<'_>) -> Result<bool, LoginFailure>;
}

/// What the user gave for a factor.
#[derive(Clone, Copy)]
pub(super) struct Answer<'a> {
    pub(super) text: &'a str,
    /// The name of the factor that the answer is for, if the user has chosen one.
    pub(super) factor: Option<&'a str>,
}

impl<'a> Answer<'a> {
    pub(super) fn for_any_factor(text: &'a str) -> Self {
        Self { text, factor: None }
    }

    /// The text without spaces, if it can be a code.
    fn code(self) -> Option<String> {
        let short = Some(self.text).filter(|text| text.len() <= LONGEST_CODE)?;
        Some(String::from_iter(short.split_whitespace())).filter(|code| !code.is_empty())
    }
}

/// A code that a user has entered, as each [`Factor`] checks it.
#[derive(Clone, Copy)]
struct Guess<'a> {
    user: &'a dyn User,
    /// It has no spaces and is not empty.
    code: &'a str,
    counters: Counters<'a>,
}

impl Guess<'_> {
    /// Marks the code as used, and returns whether this is its first use.
    async fn use_up(self) -> Result<bool, LoginFailure> {
        self.counters.use_up_code(self.user, self.code, 0).await
    }
}

/// A user who is asked for a second factor.
#[derive(Clone, Copy)]
pub(super) struct Candidate<'a> {
    pub(super) user: &'a dyn User,
    /// Whether the first proof was access to the user's mailbox. A mailed code would then add
    /// nothing.
    pub(super) came_by_mail: bool,
}

fn stamp_of_secret(user: &dyn User, secret: &str) -> String {
    digest(&["assize factor v1", &user.identifier(), secret])
}

/// Who must have a factor, and where they set one up.
#[derive(Clone)]
pub(super) struct Requirement {
    pub(super) users: Users,
    pub(super) setup_path: String,
}

#[derive(Clone)]
pub(super) enum Users {
    Passing(Arc<UserTest>),
    WithRole(String),
}

type UserTest = dyn Fn(&dyn User) -> bool + Send + Sync;

/// The second factors of a layer, which all its firewalls ask for.
pub(crate) struct Factors {
    kinds: Vec<Arc<dyn Factor>>,
    limits: Limits,
    lets_users_choose: bool,
    /// They all have the same `setup_path`.
    pub(super) requirements: Vec<Requirement>,
    pub(super) trust_lifetime: Option<std::time::Duration>,
    #[cfg(feature = "two-factor")]
    pub(super) totp: Totp,
}

impl Factors {
    pub(super) fn setup_path(&self) -> Option<&str> {
        self.requirements.first().map(|it| &*it.setup_path)
    }

    /// The stamp of each factor that the user has.
    pub(super) fn stamps(&self, user: &dyn User) -> impl Iterator<Item = String> {
        self.kinds.iter().filter_map(move |kind| kind.stamp(user))
    }

    pub(super) fn has_a_backup(&self) -> bool {
        self.kinds.iter().any(|kind| kind.is_a_backup())
    }

    pub(super) fn of_unknown_channel(&self) -> Vec<&'static str> {
        let unknown = self
            .kinds
            .iter()
            .filter(|kind| kind.goes_by_mail().is_none());
        unknown.map(|kind| kind.name()).collect()
    }

    fn usable_by(&self, Candidate { user, came_by_mail }: Candidate<'_>) -> Vec<&dyn Factor> {
        let kinds = self.kinds.iter().map(|kind| &**kind);
        kinds
            .filter(|kind| kind.is_a_backup() || kind.stamp(user).is_some())
            .filter(|kind| !came_by_mail || kind.goes_by_mail() != Some(true))
            .collect()
    }

    /// Whether the candidate has a factor to give, apart from the backups.
    pub(super) fn can_ask(&self, candidate: Candidate<'_>) -> bool {
        self.usable_by(candidate)
            .iter()
            .any(|kind| !kind.is_a_backup())
    }

    pub(super) fn has_one_by_mail(&self, user: &dyn User) -> bool {
        let mut kinds = self.kinds.iter();
        kinds.any(|kind| kind.goes_by_mail() == Some(true) && kind.stamp(user).is_some())
    }

    pub(super) fn names(&self, candidate: Candidate<'_>) -> Vec<&'static str> {
        let mut names = Vec::from_iter(self.usable_by(candidate).into_iter().map(Factor::name));
        names.dedup();
        names
    }

    /// A TOTP secret has one budget on all firewalls. For a user without one, the budget's key
    /// includes the context, which tells apart users with the same identifier.
    fn budget<'a>(&self, user: &dyn User, counters: Counters<'a>) -> Budget<'a> {
        let secret = self.kinds.first().and_then(|totp| totp.stamp(user));
        Budget {
            limits: self.limits,
            counters,
            owner: secret.unwrap_or_else(|| digest(&[counters.context, &user.identifier()])),
        }
    }

    /// Issues the challenge of the `chosen` factor, or of each factor that the user has. If one
    /// fails, the others are still issued.
    pub(super) async fn challenge(
        &self,
        candidate: Candidate<'_>,
        chosen: Option<&str>,
        counters: Counters<'_>,
    ) -> Result<(), LoginFailure> {
        let user = candidate.user;
        let (budget, mut outcome) = (self.budget(user, counters), Ok(()));
        let mut kinds = self.usable_by(candidate);
        if chosen.is_none() && self.lets_users_choose && self.stamps(user).count() > 1 {
            return Ok(());
        }
        kinds
            .retain(|kind| kind.has_a_challenge() && chosen.is_none_or(|name| name == kind.name()));
        for same_name in kinds.chunk_by(|a, b| a.name() == b.name()) {
            outcome = outcome.and(Self::send(same_name, user, &budget).await);
        }
        outcome
    }

    async fn send(
        kinds: &[&dyn Factor],
        user: &dyn User,
        budget: &Budget<'_>,
    ) -> Result<(), LoginFailure> {
        let name = kinds.first().map_or("", |kind| kind.name());
        if !budget.may_send(name).await? {
            return Ok(());
        }
        for kind in kinds {
            if let Err(failure) = kind.challenge(user).await {
                budget.forget_message(name).await;
                return Err(failure);
            }
        }
        Ok(())
    }

    /// Returns the stamp of the factor that was passed.
    pub(super) async fn verify(
        &self,
        candidate: Candidate<'_>,
        answer: Answer<'_>,
        counters: Counters<'_>,
    ) -> Result<String, LoginFailure> {
        let user = candidate.user;
        if answer.text.trim().is_empty() {
            return Err(LoginFailure::InvalidCode);
        }
        let (budget, mut kinds) = (self.budget(user, counters), self.usable_by(candidate));
        kinds.retain(|kind| {
            kind.is_a_backup() || answer.factor.is_none_or(|name| name == kind.name())
        });
        let mut failure = LoginFailure::InvalidCode;
        let is_counted = match budget.spend(Spending::Guesses).await? {
            Ok(()) => true,
            // An attacker's guesses must not lock the user's recovery codes for days.
            Err(exhausted) if exhausted.is_long => {
                kinds.retain(|kind| !kind.is_guessable());
                failure = exhausted.into();
                false
            }
            Err(exhausted) => return Err(exhausted.into()),
        };
        let Some(code) = &answer.code() else {
            return Err(failure);
        };
        let guess = Guess {
            user,
            code,
            counters,
        };
        for kind in &kinds {
            match kind.verify(guess).await {
                Ok(true) => {}
                Ok(false) => continue,
                // Keep trying, because the answer may be for a later factor whose store is up.
                Err(outage) => {
                    failure = outage;
                    continue;
                }
            }
            if is_counted {
                budget.refund(Spending::Guesses).await;
            }
            let mut sent = Vec::from_iter(
                kinds
                    .iter()
                    .filter(|it| it.has_a_challenge())
                    .map(|it| it.name()),
            );
            sent.dedup();
            for name in sent {
                budget.forget_message(name).await;
            }
            let stamp = kind.stamp(user).or_else(|| self.stamps(user).next());
            return stamp.ok_or(LoginFailure::InvalidCode);
        }
        Err(failure)
    }

    /// Checks a code of a secret that is not stored yet, and gives the stamp that the user will have.
    #[cfg(feature = "two-factor")]
    pub(super) async fn confirm_totp(
        &self,
        user: &dyn User,
        secret: &str,
        answer: Answer<'_>,
        counters: Counters<'_>,
    ) -> Result<String, LoginFailure> {
        let found = answer
            .code()
            .and_then(|code| self.totp.find(secret, &code, counters.now))
            .ok_or(LoginFailure::InvalidCode)?;
        // Each used code takes space in the counter store, and a user can make up any number of
        // secrets.
        let owner = digest(&[counters.context, &user.identifier()]);
        let limits = Limits {
            max_attempts: MOST_CONFIRMATIONS,
            interval: CONFIRMATION_INTERVAL,
        };
        Budget {
            limits,
            counters,
            owner,
        }
        .spend(Spending::Confirmations)
        .await??;
        let stamp = totp::stamp(user, secret);
        let is_unused = self.totp.use_up(user, &stamp, found, counters).await?;
        is_unused.then_some(stamp).ok_or(LoginFailure::InvalidCode)
    }
}
