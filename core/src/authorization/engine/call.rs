//! What the checks of one outermost async call have in common.

use super::SharedReplies;
use crate::authorization::Security;
use crate::authorization::load::Loads;

#[derive(Default)]
pub(crate) struct Call {
    pub(crate) loads: Loads,
    /// For a list: the `Security` that checks it, and the replies that its items share.
    list: Option<(Security, SharedReplies)>,
    #[cfg(feature = "sql")]
    pub(crate) relations: super::related::Relations,
}

impl Call {
    pub(crate) fn of_list(security: &Security) -> Self {
        Self {
            list: Some((security.clone(), SharedReplies::default())),
            ..Self::default()
        }
    }

    /// A call whose `Decision` will be read, so each relation that grants also finds its path.
    pub(crate) fn explaining() -> Self {
        #[allow(unused_mut, reason = "only relations have more to explain")]
        let mut call = Self::default();
        #[cfg(feature = "sql")]
        {
            call.relations.finds_paths = true;
        }
        call
    }

    #[cfg(feature = "sql")]
    pub(super) fn is_a_list(&self) -> bool {
        self.list.is_some()
    }

    /// Whether to find the path by which a relation grants. That costs a query, so the profiler
    /// does without it in a list.
    #[cfg(feature = "sql")]
    pub(super) fn finds_paths(&self, security: &Security) -> bool {
        self.relations.finds_paths || security.is_profiled() && !self.is_a_list()
    }

    /// The replies that a list's items share. `None` outside a list, and for a nested question
    /// about another user.
    pub(super) fn shared_by(&self, security: &Security) -> Option<&SharedReplies> {
        let (owner, shared) = self.list.as_ref()?;
        owner.is_same_as(security).then_some(shared)
    }
}
