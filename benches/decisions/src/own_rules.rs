//! The same checks where each type has rules of its own, as in an application, so that the
//! compiler cannot merge the arms of the `match`.

use assize::prelude::*;
use harness::Contender;
use seq_macro::seq;

use crate::ours::Ours;
use crate::typed;
use crate::workload::{Account, Action, AnyDocument, Check, Document, Workload};

impl<const N: usize> Document<N> {
    #[inline(always)]
    fn allows(&self, user: &Account, action: Action, is_admin: impl Fn() -> bool) -> bool {
        let (owner, private) = (self.facts.owner, self.facts.private);
        let is_flagged = || {
            self.other_fields
                .get(N / 2)
                .is_some_and(|flags| flags >> N & 1 == 1)
        };
        let is_near = match N % 4 {
            0 => (owner ^ user.id) <= N % 7,
            1 => owner + N % 3 >= user.id,
            2 => (owner * N + user.id) % 5 < 3,
            _ => N >> (user.id & 7) & 1 == 1 || owner == user.id,
        };
        match (action, N % 3) {
            (Action::View, 0) => !private || is_near,
            (Action::View, _) => is_near != is_flagged(),
            (Action::Edit, 1) => is_near && !private,
            (Action::Edit, _) => is_near && !is_flagged(),
            (Action::Delete, 2) => is_admin() && (is_near || !private),
            (Action::Delete, _) => is_near && private || is_admin(),
        }
    }
}

seq!(N in 0..40 {
    #[voter(attrs = ["OPEN", "CHANGE", "REMOVE"], subject = Document<N>)]
    struct Own~N;

    impl Own~N {
        fn can_open(&self, user: &Account, document: &Document<N>) -> bool {
            document.allows(user, Action::View, || false)
        }

        fn can_change(&self, user: &Account, document: &Document<N>) -> bool {
            document.allows(user, Action::Edit, || false)
        }

        fn can_remove(&self, user: &Account, document: &Document<N>, cx: &Context) -> bool {
            document.allows(user, Action::Delete, || cx.has_role("ROLE_ADMIN"))
        }
    }
});

/// The `match`, a constant and a string.
pub fn contenders<'a>(workload: &'a Workload, ours: &'a Ours<'_>) -> [Contender<'a>; 3] {
    #[inline(always)]
    fn by_hand(workload: &Workload, check: &Check) -> bool {
        let user = &workload.users[check.user];
        typed!(check, |document| document.allows(
            user,
            check.action,
            || user.is_admin()
        ))
    }
    let expected = |check: &Check| by_hand(workload, check);
    [
        workload.contender_like(
            "own rules: match",
            expected,
            #[inline(always)]
            |check| by_hand(workload, check),
        ),
        workload.contender_like(
            "own rules: constant",
            expected,
            #[inline(always)]
            |check| {
                let security = &ours.users[check.user];
                seq!(N in 0..40 {
                    match &check.document {
                        #(AnyDocument::Type~N(document) => match check.action {
                            Action::View => security.is_granted(Own~N::OPEN, document),
                            Action::Edit => security.is_granted(Own~N::CHANGE, document),
                            Action::Delete => security.is_granted(Own~N::REMOVE, document),
                        },)*
                    }
                })
            },
        ),
        workload.contender_like(
            "own rules: string",
            expected,
            #[inline(always)]
            |check| {
                let security = &ours.users[check.user];
                typed!(check, |document| match check.action {
                    Action::View => security.is_granted("OPEN", document),
                    Action::Edit => security.is_granted("CHANGE", document),
                    Action::Delete => security.is_granted("REMOVE", document),
                })
            },
        ),
    ]
}
