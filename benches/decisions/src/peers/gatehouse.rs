//! A checker for each type, with one policy, and one session for the whole run.

use gatehouse::{EvaluationSession, PermissionChecker, PolicyBuilder, PolicyDomain};
use harness::Contender;

use crate::workload::{Account, Action, Facts, TYPES, Workload, now};

struct Documents;

impl PolicyDomain for Documents {
    type Subject = Account;
    type Action = Action;
    type Resource = Facts;
    type Context = ();
}

pub(super) fn prepare(workload: &Workload) -> Contender<'_> {
    let checkers: [_; TYPES] = std::array::from_fn(|_| {
        let mut checker = PermissionChecker::<Documents>::new();
        checker.add_policy(
            PolicyBuilder::<Documents>::new("rules")
                .when(|user, action, facts, ()| facts.allow(user, *action))
                .build(),
        );
        checker
    });
    let session = EvaluationSession::empty();
    workload.contender("gatehouse 0.6", move |check| {
        let bound =
            checkers[check.kind].bind(&session, &workload.users[check.user], &check.action, &());
        now(bound.check(&check.facts)).is_granted()
    })
}
