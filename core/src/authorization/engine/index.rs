//! Finds a question's only method without a look-up by name.

use std::any::TypeId;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::{Method, Question, Security};

/// The position of a generated voter's method among the methods of all generated voters. It is the
/// same in every authorizer, and always stands for the same question.
#[derive(Debug)]
#[doc(hidden)]
pub struct MethodIndex(AtomicUsize);

/// Out of bounds in every table, even after a method's position is added.
const UNASSIGNED: usize = usize::MAX / 2;

impl MethodIndex {
    pub const fn unassigned() -> Self {
        Self(AtomicUsize::new(UNASSIGNED))
    }

    #[inline(always)]
    pub(crate) fn get(&self) -> usize {
        self.0.load(Relaxed)
    }

    /// Reserves `methods` consecutive indexes, unless that was done before, and returns the first.
    pub(crate) fn assign(&self, methods: usize) -> usize {
        static NEXT: AtomicUsize = AtomicUsize::new(0);
        let assign = |first| (first == UNASSIGNED).then(|| NEXT.fetch_add(methods, Relaxed));
        // An error only says that it had an index already.
        let _ = self.0.fetch_update(Relaxed, Relaxed, assign);
        self.get()
    }
}

/// A method that, apart from vetoes, is the only one for its question in this authorizer.
#[derive(Clone)]
pub(super) struct Slot {
    pub(super) subject: TypeId,
    pub(super) method: Method,
}

impl Security {
    #[inline(always)]
    fn slot(&self, index: usize) -> Option<&Slot> {
        if self.is_ready_to_vote() {
            self.frozen().table.by_index.get(index)?.as_ref()
        } else {
            None
        }
    }

    /// The method at this index, if the question has no other voter or veto, and the check need not
    /// be reported.
    #[inline(never)]
    pub(crate) fn sole_method(&self, index: usize) -> Option<&Method> {
        let Slot { method, .. } = self.slot(index)?;
        method.vetoes.is_none().then_some(method)
    }
}

impl<'a> Question<'a> {
    /// `index` belongs to a guard, whose attribute is fixed. The type of its subject can vary in a
    /// generic function, so that is compared.
    #[inline(never)]
    pub(super) fn sole_by_index(&self, index: &MethodIndex) -> Option<&'a Method> {
        match self.security.slot(index.get()) {
            Some(slot) if slot.subject == self.subject_type.id => Some(&slot.method),
            _ => self.sole_by_name(index),
        }
    }

    #[inline(never)]
    fn sole_by_name(&self, index: &MethodIndex) -> Option<&'a Method> {
        let group = self.table().exact(self.attribute, self.subject_type.id)?;
        // Only once, or the threads that call a generic guard would keep writing to one place.
        if let (UNASSIGNED, Some(found)) = (index.get(), group.index) {
            index.0.store(found, Relaxed);
        }
        group
            .sole
            .as_ref()
            .filter(|_| self.security.is_ready_to_vote())
    }
}
