use std::ops::Deref;

use super::{AccessDenied, Cause};

/// What [`Security::filter`](crate::Security::filter) lets through. Derefs to a slice.
#[derive(Clone, Debug)]
#[must_use]
pub struct Filtered<T> {
    items: Vec<T>,
    hidden: usize,
    error: Option<AccessDenied>,
}

impl<T> Filtered<T> {
    pub(crate) fn new() -> Self {
        Self {
            items: Vec::new(),
            hidden: 0,
            error: None,
        }
    }

    /// `Ok(false)` is a plain denial.
    pub(crate) fn add(&mut self, item: T, granted: Result<bool, AccessDenied>) {
        match granted {
            Ok(true) => self.items.push(item),
            Ok(false) => self.hidden += 1,
            Err(error) => {
                debug_assert_ne!(error.cause(), Cause::Denied);
                self.hidden += 1;
                self.error.get_or_insert(error);
            }
        }
    }

    /// The permitted items, in their original order.
    pub fn into_vec(self) -> Vec<T> {
        self.items
    }

    /// How many items were left out.
    pub fn hidden(&self) -> usize {
        self.hidden
    }

    /// Set if an item was hidden because its check failed or had no voter: the first such refusal.
    pub fn error(&self) -> Option<&AccessDenied> {
        self.error.as_ref()
    }
}

impl<T> Deref for Filtered<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.items
    }
}

impl<T> IntoIterator for Filtered<T> {
    type Item = T;
    type IntoIter = std::vec::IntoIter<T>;

    fn into_iter(self) -> Self::IntoIter {
        self.items.into_iter()
    }
}

impl<'a, T> IntoIterator for &'a Filtered<T> {
    type Item = &'a T;
    type IntoIter = std::slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.items.iter()
    }
}
