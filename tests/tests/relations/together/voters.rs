//! Relations beside other voters, vetoes and strategies.

use super::*;

#[tokio::test]
async fn mixed_voters_agree_under_each_strategy() {
    let (pool, _) = world().await;
    for strategy in [
        Strategy::Affirmative,
        Strategy::Unanimous,
        Strategy::Consensus,
        Strategy::Priority,
    ] {
        for mask in 0..64 {
            let mut builder = Authorizer::manual()
                .database(pool.clone())
                .strategy(strategy);
            builder = builder.voter(Comment(|| {
                Relation::via(Doc::PARENT_ID, Doc::ID, Relation::granted("READ"))
            }));
            builder = builder.voter(Read(readable)).voter(Frozen);
            let has = |bit: i32| mask >> bit & 1 == 1;
            builder = if has(0) {
                builder.voter(Admins)
            } else {
                builder
            };
            builder = if has(1) {
                builder.voter(Early)
            } else {
                builder
            };
            builder = if has(2) {
                builder.voter(OwnerByRule)
            } else {
                builder
            };
            builder = if has(3) {
                builder.voter(Bans).voter(SameTenant)
            } else {
                builder
            };
            builder = builder
                .allow_if_all_abstain(has(4))
                .allow_if_equal_granted_denied(has(4));
            builder = if has(5) {
                builder.observer(|_: &Token, _: &Decision| ())
            } else {
                builder
            };
            let authorizer = builder.build().unwrap();
            let label = format!("{strategy:?} {mask:06b}");
            assert_all_agree(&pool, &authorizer, "READ", false, &label).await;
            for id in 1..=5 {
                let security = user(&authorizer, id);
                let inherited = security.is_granted_async("COMMENT", &doc(3)).await;
                assert_eq!(
                    inherited,
                    security.is_granted_async("READ", &doc(2)).await,
                    "{label} {id}"
                );
            }
        }
    }
}

#[tokio::test]
async fn vetoes_disabled_users_and_two_types_of_user() {
    let (pool, builder) = world().await;
    let by_robots = || readable() | Relation::user(Doc::ID, Robot::ID);
    let authorizer = builder.voter(Read(by_robots)).voter(Bans).build().unwrap();
    assert_all_agree(&pool, &authorizer, "READ", true, "").await;
    let robot = authorizer.security(Token::authenticated(Robot { id: 3 }));
    assert_each(doc_ways(&pool, &robot, "READ").await, &[3]);
    let robots = authorizer
        .who_can::<Robot, _>("READ", &doc(2))
        .await
        .unwrap();
    assert_eq!(ids!(&pool, "robots", robots), Ok(vec![1]));
    let acting = authorizer.security(Token::authenticated(account(1)).impersonate(account(3)));
    assert_each(doc_ways(&pool, &acting, "READ").await, &[2, 3, 4]);
}

#[tokio::test]
async fn a_relation_names_roles_and_fallback_permissions() {
    let (pool, builder) = world().await;
    let builder = builder.voter(Read(|| {
        owns() | Relation::granted("audit") | Relation::granted("ROLE_ADMIN")
    }));
    let misspelt = Comment(|| Relation::any_user::<Account>() & !Relation::granted("adit"));
    let authorizer = builder
        .voter(FromATable)
        .voter(misspelt)
        .allow_if_all_abstain(true)
        .build()
        .unwrap();
    assert_all_agree(&pool, &authorizer, "READ", false, "").await;
    assert_each(
        doc_ways(&pool, &user(&authorizer, ADMIN), "READ").await,
        &[1, 2, 3, 4, 5],
    );
    let refusal = user(&authorizer, 1)
        .deny_unless_granted_async("COMMENT", &doc(1))
        .await;
    assert_eq!(refusal.unwrap_err().cause(), Cause::Failed);
    assert!(
        authorizer
            .who_can::<Account, _>("READ", &doc(1))
            .await
            .is_err()
    );
}

struct ExactlyOne;

impl CountVotes for ExactlyOne {
    fn grants(&self, tally: &Tally) -> bool {
        tally.granted() == 1
    }
}

#[tokio::test]
async fn a_custom_strategy_counts_relations() {
    let (_, builder) = world().await;
    let builder = builder
        .voter(Read(shared))
        .voter(ReadByRule(|| Doc::ID.lt(3)))
        .voter(Bans);
    let authorizer = builder.strategy(ExactlyOne).build().unwrap();
    let granted = user(&authorizer, 3)
        .try_filter_async("READ", docs())
        .await
        .unwrap();
    assert_eq!(granted.into_vec(), [doc(1)]);
    assert!(
        user(&authorizer, 3)
            .granted_rows::<Doc>("READ")
            .await
            .is_err()
    );
}

#[tokio::test]
async fn decide_and_is_granted_agree_during_an_outage() {
    let (pool, builder) = world().await;
    let authorizer = builder.voter(Read(shared)).voter(Admins).build().unwrap();
    pool.close().await;
    let admin = user(&authorizer, ADMIN);
    let decision = admin.decide_async("READ", &doc(2)).await;
    assert_eq!(
        admin.is_granted_async("READ", &doc(2)).await,
        decision.is_granted(),
        "{decision}"
    );
}

#[tokio::test]
async fn an_observer_is_not_told_of_a_denial_that_is_untrue() {
    let (_, builder) = world().await;
    let heard = Arc::new(Mutex::new(Vec::new()));
    let log = Arc::clone(&heard);
    let observer = move |_: &Token, decision: &Decision| log.lock().unwrap().push(decision.clone());
    let builder = builder
        .voter(Read(shared))
        .voter(ReadByRule(|| Rule::when(true)));
    let authorizer = builder.observer(observer).build().unwrap();
    assert!(user(&authorizer, 3).is_granted_async("READ", &doc(2)).await);
    let heard = heard.lock().unwrap();
    assert_eq!(heard.len(), 1);
    assert!(
        !heard[0].votes()[0].vote().is_some_and(Vote::is_deny),
        "{}",
        heard[0]
    );
}
