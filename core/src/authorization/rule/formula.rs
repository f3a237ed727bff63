//! Tests that are joined by `and`, `or` and `not`.

use std::collections::VecDeque;
use std::fmt;

/// How deep a rule may nest. Evaluating it, writing its SQL and dropping it all recurse.
const DEEPEST: usize = 256;
pub(crate) const TOO_DEEP: &str = "its rule nests more than 256 deep; gather long lists in `is_in`";

#[derive(Clone)]
pub(crate) enum Formula<L> {
    Constant(bool),
    Leaf(L),
    Not(Box<Self>),
    All(Parts<L>),
    Any(Parts<L>),
    AtLeast(usize, Parts<L>),
    /// Replaces a formula that is past the limit, and then whatever would contain it.
    TooDeep,
}

/// A leaf, which may hold a formula of its own.
pub(crate) trait Nested {
    fn depth(&self) -> usize;

    /// Whether evaluating the leaf fails for some subjects.
    fn can_fail(&self) -> bool;
}

#[derive(Clone)]
pub(crate) struct Parts<L> {
    items: VecDeque<Formula<L>>,
    deepest: usize,
    can_fail: bool,
}

impl<L> Parts<L> {
    pub(crate) fn iter(
        &self,
    ) -> impl DoubleEndedIterator<Item = &Formula<L>> + ExactSizeIterator + Clone {
        self.items.iter()
    }

    /// Moves the shorter list, so that a chain takes linear time from either end.
    fn append(&mut self, mut later: Self) {
        self.deepest = self.deepest.max(later.deepest);
        self.can_fail |= later.can_fail;
        if self.items.len() < later.items.len() {
            std::mem::swap(&mut self.items, &mut later.items);
            for earlier in later.items.into_iter().rev() {
                self.items.push_front(earlier);
            }
        } else {
            self.items.append(&mut later.items);
        }
    }

    #[cfg(feature = "sql")]
    fn expand<'a, M>(&'a self, change: &impl Fn(&'a L) -> Formula<M>) -> Parts<M> {
        // A loop, since an unoptimised `collect` would put ten frames on the stack for each level.
        let mut items = VecDeque::with_capacity(self.items.len());
        for part in &self.items {
            items.push_back(part.expand(change));
        }
        Parts {
            items,
            deepest: self.deepest,
            can_fail: self.can_fail,
        }
    }
}

impl<L: Nested> Parts<L> {
    pub(super) fn of(formulas: impl IntoIterator<Item = Formula<L>>) -> Self {
        let mut parts = Self {
            items: VecDeque::new(),
            deepest: 0,
            can_fail: false,
        };
        formulas.into_iter().for_each(|part| parts.push(part));
        parts
    }

    fn push(&mut self, part: Formula<L>) {
        self.deepest = self.deepest.max(part.depth());
        self.can_fail |= part.can_fail();
        self.items.push_back(part);
    }
}

impl<L: Nested> Formula<L> {
    /// Joins with `and` if `neutral` is true, else with `or`. Constants fold away.
    pub(crate) fn join(neutral: bool, parts: impl IntoIterator<Item = Self>) -> Self {
        let mut kept = Parts::of([]);
        for part in parts {
            match (part, neutral) {
                (Self::Constant(value), _) if value == neutral => {}
                (Self::Constant(value), _) => return Self::Constant(value),
                (Self::All(inner), true) | (Self::Any(inner), false) => kept.append(inner),
                (other, _) => kept.push(other),
            }
        }
        match kept.items.len() {
            0 | 1 => kept.items.pop_back().unwrap_or(Self::Constant(neutral)),
            _ if neutral => Self::All(kept),
            _ => Self::Any(kept),
        }
    }

    /// Constants fold away, even where that hides a part that can fail.
    pub(crate) fn at_least(needed: usize, mut parts: Vec<Self>) -> Self {
        let is_sure = |part: &&Self| matches!(part, Self::Constant(true));
        let sure = parts.iter().filter(is_sure).count();
        parts.retain(|part| !matches!(part, Self::Constant(_)));
        let formula = match needed.saturating_sub(sure) {
            0 => Self::Constant(true),
            1 => Self::join(false, parts),
            needed if needed > parts.len() => Self::Constant(false),
            needed if needed == parts.len() => Self::join(true, parts),
            needed => Self::AtLeast(needed, Parts::of(parts)),
        };
        formula.within_the_limit()
    }

    /// Like `at_least`, but it fails if any of the parts does.
    pub(crate) fn at_least_of_all(needed: usize, parts: Vec<Self>) -> Self {
        Self::AtLeast(needed, Parts::of(parts)).within_the_limit()
    }

    /// Like `or`, but a part that fails is kept even if a later one always holds.
    pub(crate) fn first_of(mut parts: Vec<Self>) -> Self {
        let is_sure = |part: &Self| matches!(part, Self::Constant(true));
        match parts.iter().position(is_sure) {
            Some(sure) if parts.iter().take(sure).any(Self::can_fail) => {
                parts.truncate(sure + 1);
                Self::Any(Parts::of(parts)).within_the_limit()
            }
            _ => Self::at_least(1, parts),
        }
    }

    /// The parts of one `and` or `or` count as the balanced tree that they become in SQL.
    pub(crate) fn depth(&self) -> usize {
        match self {
            Self::Constant(_) => 0,
            Self::Leaf(leaf) => leaf.depth(),
            Self::Not(inner) => inner.depth(),
            Self::All(parts) | Self::Any(parts) | Self::AtLeast(_, parts) => {
                parts.deepest + parts.items.len().next_power_of_two().ilog2() as usize
            }
            Self::TooDeep => DEEPEST + 1,
        }
    }

    pub(crate) fn within_the_limit(self) -> Self {
        if self.depth() > DEEPEST {
            Self::TooDeep
        } else {
            self
        }
    }

    pub(crate) fn can_fail(&self) -> bool {
        match self {
            Self::Constant(_) => false,
            Self::Leaf(leaf) => leaf.can_fail(),
            Self::Not(inner) => inner.can_fail(),
            Self::All(parts) | Self::Any(parts) | Self::AtLeast(_, parts) => parts.can_fail,
            Self::TooDeep => true,
        }
    }
}

impl<L> Formula<L> {
    pub(crate) fn may_hold(&self) -> bool {
        !matches!(self, Self::Constant(false))
    }

    pub(crate) fn negated(self) -> Self {
        match self {
            Self::Constant(value) => Self::Constant(!value),
            Self::Not(inner) => *inner,
            other => Self::Not(other.into()),
        }
    }

    #[cfg(feature = "sql")]
    pub(crate) fn each_leaf(&self, visit: &mut impl FnMut(&L)) {
        match self {
            Self::Leaf(leaf) => visit(leaf),
            Self::Not(inner) => inner.each_leaf(visit),
            Self::All(parts) | Self::Any(parts) | Self::AtLeast(_, parts) => {
                parts.iter().for_each(|part| part.each_leaf(visit));
            }
            Self::Constant(_) | Self::TooDeep => {}
        }
    }

    #[cfg(feature = "sql")]
    pub(crate) fn has_leaf(&self, is_sought: impl Fn(&L) -> bool) -> bool {
        let mut is_found = false;
        self.each_leaf(&mut |leaf| is_found = is_found || is_sought(leaf));
        is_found
    }

    /// Puts a formula in the place of each leaf, and folds constants away. `change` is told whether
    /// the leaf stands under an odd number of `not`s.
    #[cfg(feature = "sql")]
    pub(crate) fn replace<'a, M: Nested>(
        &'a self,
        is_negated: bool,
        change: &mut impl FnMut(&'a L, bool) -> Formula<M>,
    ) -> Formula<M> {
        let (needed, parts) = match self {
            Self::Constant(value) => return Formula::Constant(*value),
            Self::TooDeep => return Formula::TooDeep,
            Self::Leaf(leaf) => return change(leaf, is_negated),
            Self::Not(inner) => {
                return inner
                    .replace(!is_negated, change)
                    .negated()
                    .within_the_limit();
            }
            Self::All(parts) => (parts.items.len(), parts),
            Self::Any(parts) => (1, parts),
            Self::AtLeast(needed, parts) => (*needed, parts),
        };
        let mut changed = Vec::with_capacity(parts.items.len());
        for part in &parts.items {
            changed.push(part.replace(is_negated, change));
        }
        Formula::at_least(needed, changed)
    }

    /// `and` and `or` go from left to right, and stop at the first part that decides or fails.
    pub(super) fn holds(
        &self,
        test: &impl Fn(&L) -> Result<bool, Unevaluable>,
    ) -> Result<bool, Unevaluable> {
        let finds = |wanted: bool, parts: &Parts<L>| {
            for part in &parts.items {
                if part.holds(test)? == wanted {
                    return Ok(true);
                }
            }
            Ok(false)
        };
        Ok(match self {
            Self::Constant(value) => *value,
            Self::Leaf(leaf) => test(leaf)?,
            Self::Not(inner) => !inner.holds(test)?,
            Self::All(parts) => !finds(false, parts)?,
            Self::Any(parts) => finds(true, parts)?,
            Self::AtLeast(needed, parts) => {
                let holding = parts.iter().map(|part| part.holds(test).map(usize::from));
                holding.sum::<Result<usize, _>>()? >= *needed
            }
            Self::TooDeep => return Err(Unevaluable::TooDeep),
        })
    }

    /// Unlike `replace`, it folds nothing. Each new formula must be able to fail just as its leaf can.
    #[cfg(feature = "sql")]
    pub(crate) fn expand<'a, M>(&'a self, change: &impl Fn(&'a L) -> Formula<M>) -> Formula<M> {
        match self {
            Self::Constant(value) => Formula::Constant(*value),
            Self::Leaf(leaf) => change(leaf),
            Self::Not(inner) => Formula::Not(inner.expand(change).into()),
            Self::All(parts) => Formula::All(parts.expand(change)),
            Self::Any(parts) => Formula::Any(parts.expand(change)),
            Self::AtLeast(needed, parts) => Formula::AtLeast(*needed, parts.expand(change)),
            Self::TooDeep => Formula::TooDeep,
        }
    }
}

/// Why a rule cannot be evaluated on a subject.
#[derive(Debug)]
pub enum Unevaluable {
    /// The rule orders this column, whose value has no order.
    Unordered(&'static str),
    /// The subject does not hold the parent that this column refers to.
    WrongParent(&'static str),
    TooDeep,
}

impl fmt::Display for Unevaluable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unordered(column) => write!(
                f,
                "its rule orders `{column}`, which is not stored as an integer; use `is_in` or `Rule::custom`"
            ),
            Self::WrongParent(column) => write!(
                f,
                "its rule needs the parent that `{column}` names, but the subject holds none or another; load it first"
            ),
            Self::TooDeep => f.write_str(TOO_DEEP),
        }
    }
}

impl std::error::Error for Unevaluable {}
