//! The same list on gatehouse, with a policy that loads the whole batch in one call.

use std::borrow::Cow;
use std::collections::HashSet;
use std::sync::Arc;

use assize::async_trait;
use gatehouse::{
    BatchEvalCtx, EvalCtx, FactKey, FactLoadResult, FactRegistry, FactSource, GrantResult,
    PermissionChecker, Policy, PolicyDomain,
};

use crate::{Account, Board, Key, USER};

struct Boards;

impl PolicyDomain for Boards {
    type Subject = Account;
    type Action = ();
    type Resource = Board;
    type Context = ();
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Membership(Key);

impl FactKey for Membership {
    const NAME: &'static str = "membership";
    type Value = bool;
}

struct Source(Arc<HashSet<Key>>);

#[async_trait]
impl FactSource<Membership> for Source {
    async fn load_many(&self, keys: &[Membership]) -> Vec<FactLoadResult<bool>> {
        keys.iter()
            .map(|key| FactLoadResult::Found(self.0.contains(&key.0)))
            .collect()
    }
}

struct MembersRead;

fn result(fact: FactLoadResult<bool>) -> GrantResult {
    match fact {
        FactLoadResult::Found(true) => GrantResult::granted("members", None),
        _ => GrantResult::not_applicable("members", ""),
    }
}

#[async_trait]
impl Policy<Boards> for MembersRead {
    async fn evaluate(&self, cx: &EvalCtx<'_, Boards>) -> GrantResult {
        result(cx.fact(Membership((cx.subject.id, cx.resource.id))).await)
    }

    async fn evaluate_batch<'item>(&self, cx: &BatchEvalCtx<'item, Boards>) -> Vec<GrantResult> {
        cx.facts_by(|board| Membership((cx.subject.id, board.id)))
            .await
            .into_iter()
            .map(result)
            .collect()
    }

    fn policy_type(&self) -> Cow<'static, str> {
        Cow::Borrowed("members")
    }
}

pub struct Peer(PermissionChecker<Boards>, FactRegistry);

impl Peer {
    pub fn new(memberships: Arc<HashSet<Key>>) -> Self {
        let mut checker = PermissionChecker::new();
        checker.add_policy(MembersRead);
        Self(
            checker,
            FactRegistry::builder()
                .with::<Membership, _>(Source(memberships))
                .build(),
        )
    }

    pub async fn filter(&self, boards: &[Board]) {
        let (session, user) = (self.1.session(), Account { id: USER });
        let visible = self
            .0
            .bind(&session, &user, &(), &())
            .try_filter(boards)
            .await;
        assert_eq!(visible.map_or(0, |visible| visible.len()), boards.len() / 2);
    }
}
