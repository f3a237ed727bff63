//! What the checks of one outermost async call have in common.

use super::SharedReplies;
use crate::authorization::Security;
use crate::authorization::load::Loads;

#[derive(Default)]
pub(crate) struct Call {
    pub(crate) loads: Loads,
    /// For a list: whose it is, and what its items need not ask again.
    list: Option<(Security, SharedReplies)>,
}

impl Call {
    pub(super) fn of_list(security: &Security) -> Self {
        Self {
            loads: Loads::default(),
            list: Some((security.clone(), SharedReplies::default())),
        }
    }

    /// `None` also for a nested question about another user.
    pub(super) fn shared_by(&self, security: &Security) -> Option<&SharedReplies> {
        let (owner, shared) = self.list.as_ref()?;
        owner.is_same_as(security).then_some(shared)
    }
}
