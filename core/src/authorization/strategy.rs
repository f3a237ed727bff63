//! How votes become a verdict.

use std::any::Any;
use std::cmp::Ordering;

use super::vote::Choice;

/// The built-in ways to count the votes when several voters answer one question.
///
/// ```
/// use assize::Strategy;
/// use assize::prelude::*;
/// # #[derive(Subject)]
/// # struct Post;
/// # #[voter(attrs = ["VIEW"], subject = Post)]
/// # struct Grants;
/// # impl Grants { fn can_view(&self, _: Option<&dyn User>) -> bool { true } }
/// # #[voter(attrs = ["VIEW"], subject = Post)]
/// # struct Denies;
/// # impl Denies { fn can_view(&self, _: Option<&dyn User>) -> bool { false } }
///
/// // One voter grants "VIEW" on a post, and another denies it.
/// let may_view = |strategy| {
///     let authorizer = Authorizer::builder().strategy(strategy).build().unwrap();
///     authorizer.security(Token::anonymous()).is_granted("VIEW", &Post)
/// };
/// assert!(may_view(Strategy::Affirmative));
/// assert!(!may_view(Strategy::Unanimous));
/// assert!(!may_view(Strategy::Consensus));
/// ```
///
/// Under every strategy, a veto or a failed check refuses access. If every voter abstains, access
/// is refused unless you have set
/// [`allow_if_all_abstain`](crate::AuthorizerBuilder::allow_if_all_abstain). To count in another
/// way, implement [`CountVotes`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Strategy {
    /// Grants access if one voter grants, even if others deny. No voter is asked after the first
    /// grant. This is the default.
    #[default]
    Affirmative,
    /// Grants access if more voters grant than deny. Every voter is asked. A tie refuses, unless
    /// you have set
    /// [`allow_if_equal_granted_denied`](crate::AuthorizerBuilder::allow_if_equal_granted_denied).
    Consensus,
    /// Grants access if a voter grants and none denies. No voter is asked after the first denial.
    Unanimous,
    /// The first voter that does not abstain decides.
    Priority,
}

/// A way of counting votes, for when no built-in [`Strategy`] fits.
///
/// ```
/// use assize::prelude::*;
/// use assize::{CountVotes, Tally};
/// # #[derive(Subject)]
/// # struct Payment { amount: u32 }
/// # #[voter(attrs = ["SEND"], subject = Payment)]
/// # struct BudgetVoter;
/// # impl BudgetVoter {
/// #     fn can_send(&self, _: Option<&dyn User>, payment: &Payment) -> bool { payment.amount < 1_000 }
/// # }
/// # #[voter(attrs = ["SEND"], subject = Payment)]
/// # struct RiskVoter;
/// # impl RiskVoter {
/// #     fn can_send(&self, _: Option<&dyn User>, payment: &Payment) -> bool { payment.amount < 100 }
/// # }
///
/// struct TwoGrants;
///
/// impl CountVotes for TwoGrants {
///     fn grants(&self, tally: &Tally) -> bool {
///         tally.granted() >= 2
///     }
/// }
///
/// // One voter grants payments under 1,000, and another grants those under 100.
/// let security = Authorizer::builder().strategy(TwoGrants).build()?.security(Token::anonymous());
/// assert!(security.is_granted("SEND", &Payment { amount: 50 }));
/// assert!(!security.is_granted("SEND", &Payment { amount: 500 }));
/// # Ok::<(), assize::BuildError>(())
/// ```
///
/// The strategy counts the votes on every question, including those about roles, which usually have
/// one voter. It cannot overrule a veto or a failed check, and it is not asked when every voter
/// abstains.
pub trait CountVotes: Any + Send + Sync {
    /// Whether these votes grant access. At least one of them is a grant or a denial.
    fn grants(&self, tally: &Tally) -> bool;

    /// Called after each grant or denial. If it returns `true`, the remaining voters are not asked.
    /// By default, all of them are.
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
