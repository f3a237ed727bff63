//! How votes become a verdict.

use std::any::Any;
use std::cmp::Ordering;

use super::vote::Choice;

/// The built-in ways to count votes.
///
/// Under each of them a veto or a failure refuses, and if every voter abstains,
/// [`allow_if_all_abstain`](crate::AuthorizerBuilder::allow_if_all_abstain) decides.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Strategy {
    /// One grant is enough. Stops at the first grant.
    #[default]
    Affirmative,
    /// More grants than denials. Asks every voter. A tie refuses, unless
    /// [`allow_if_equal_granted_denied`](crate::AuthorizerBuilder::allow_if_equal_granted_denied).
    Consensus,
    /// No denial. Stops at the first denial.
    Unanimous,
    /// The first voter that does not abstain decides.
    Priority,
}

/// A strategy of your own.
///
/// It cannot override a veto or a failure, and is not asked when every voter abstains.
///
/// ```
/// use assize::{Authorizer, CountVotes, Tally};
///
/// struct FourEyes;
///
/// impl CountVotes for FourEyes {
///     fn grants(&self, tally: &Tally) -> bool {
///         tally.granted() >= 2 && tally.denied() == 0
///     }
/// }
///
/// let authorizer = Authorizer::builder().strategy(FourEyes).build()?;
/// # Ok::<(), assize::BuildError>(())
/// ```
pub trait CountVotes: Any + Send + Sync {
    /// The verdict, once the votes are in. At least one of them is a grant or a denial.
    fn grants(&self, tally: &Tally) -> bool;

    /// Called after each grant or denial: `true` leaves the remaining voters unasked.
    fn is_settled(&self, tally: &Tally) -> bool {
        let _ = tally;
        false
    }
}

impl CountVotes for Strategy {
    #[inline]
    fn grants(&self, tally: &Tally) -> bool {
        match self {
            Self::Affirmative => tally.granted > 0,
            Self::Priority => tally.first_granted,
            Self::Unanimous => tally.denied == 0,
            Self::Consensus => match tally.granted.cmp(&tally.denied) {
                Ordering::Greater => true,
                Ordering::Equal => tally.ties_grant,
                Ordering::Less => false,
            },
        }
    }

    #[inline]
    fn is_settled(&self, tally: &Tally) -> bool {
        match self {
            Self::Affirmative => tally.granted > 0,
            Self::Unanimous => tally.denied > 0,
            Self::Priority => true,
            Self::Consensus => false,
        }
    }
}

/// The votes cast so far on one question. Veto voters are not counted.
#[derive(Clone, Copy, Debug)]
pub struct Tally {
    granted: usize,
    denied: usize,
    abstained: usize,
    /// Whether the first vote that was no abstention granted.
    first_granted: bool,
    ties_grant: bool,
}

impl Tally {
    /// How many voters granted.
    pub fn granted(&self) -> usize {
        self.granted
    }

    /// How many voters denied.
    pub fn denied(&self) -> usize {
        self.denied
    }

    /// How many voters abstained.
    pub fn abstained(&self) -> usize {
        self.abstained
    }
}

/// An authorizer's strategy with its two switches.
#[derive(Default)]
pub(crate) struct Counting {
    strategy: Strategy,
    /// Takes the place of `strategy`, which is kept apart so that it costs no indirect call.
    custom: Option<Box<dyn CountVotes>>,
    pub(crate) allow_if_all_abstain: bool,
    pub(crate) allow_if_equal_granted_denied: bool,
}

impl Counting {
    pub(crate) fn set_strategy(&mut self, strategy: impl CountVotes) {
        match <dyn Any>::downcast_ref(&strategy) {
            Some(&built_in) => (self.strategy, self.custom) = (built_in, None),
            None => self.custom = Some(Box::new(strategy)),
        }
    }

    pub(crate) fn built_in(&self) -> Option<Strategy> {
        self.custom.is_none().then_some(self.strategy)
    }

    /// Whether a lone grant always grants and a lone denial always refuses.
    pub(crate) fn follows_a_lone_vote(&self) -> bool {
        self.custom.is_none()
    }

    #[inline]
    pub(crate) fn start(&self) -> Tally {
        Tally {
            granted: 0,
            denied: 0,
            abstained: 0,
            first_granted: false,
            ties_grant: self.allow_if_equal_granted_denied,
        }
    }

    /// Counts a vote, and says whether that settles the question.
    #[inline]
    pub(crate) fn add(&self, tally: &mut Tally, choice: Choice) -> bool {
        match choice {
            Choice::Grant => {
                tally.first_granted |= tally.denied == 0;
                tally.granted += 1;
            }
            Choice::Deny => tally.denied += 1,
            Choice::Abstain => {
                tally.abstained += 1;
                return false;
            }
        }
        match &self.custom {
            Some(custom) => custom.is_settled(tally),
            None => self.strategy.is_settled(tally),
        }
    }

    /// `None` if every voter abstained.
    #[inline]
    pub(crate) fn grants(&self, tally: &Tally) -> Option<bool> {
        (tally.granted + tally.denied > 0).then(|| match &self.custom {
            Some(custom) => custom.grants(tally),
            None => self.strategy.grants(tally),
        })
    }
}
