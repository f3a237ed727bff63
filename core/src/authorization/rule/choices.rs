//! The values of an `is_in`.

use std::cmp::Ordering;

/// Up to this many, a scan is faster than sorting and searching.
const MOST_SCANNED: usize = 16;

/// A long list is sorted, so that checking n rows against n values does not take n² steps.
#[derive(Clone)]
pub(crate) struct Choices<T>(Vec<T>);

impl<T> Choices<T> {
    pub(super) fn one(value: T) -> Self {
        Self(vec![value])
    }

    pub(super) fn new(mut values: Vec<T>, order: impl Fn(&T, &T) -> Ordering) -> Self {
        if values.len() > MOST_SCANNED {
            values.sort_unstable_by(order);
        }
        Self(values)
    }

    /// `locate` orders a value against the one that is sought, in the order that `new` was given.
    pub(super) fn contain(&self, locate: impl Fn(&T) -> Ordering) -> bool {
        if self.0.len() > MOST_SCANNED {
            self.0.binary_search_by(locate).is_ok()
        } else {
            self.0.iter().any(|value| locate(value).is_eq())
        }
    }

    #[cfg(feature = "sql")]
    pub(crate) fn values(&self) -> &[T] {
        &self.0
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::Choices;

    #[test]
    fn each_look_up_in_a_long_list_takes_few_comparisons() {
        let evens = (0..10_000).map(|n| n * 7919 % 10_000 * 2);
        let (choices, steps) = (Choices::new(evens.collect(), i32::cmp), Cell::new(0));
        for sought in 0..20_000 {
            let locate = |value: &i32| {
                steps.set(steps.get() + 1);
                value.cmp(&sought)
            };
            assert_eq!(choices.contain(locate), sought % 2 == 0);
        }
        assert!(steps.get() <= 20_000 * 16, "{} comparisons", steps.get());
    }
}
