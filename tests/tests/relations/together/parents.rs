//! A `Rule::parent` whose row is gone fails, also beside a relation.

use super::*;

relation_voter!(Print, Doc, "PRINT", can_print);

#[tokio::test]
async fn a_list_leaves_out_a_row_on_which_a_relation_fails() {
    let (pool, builder) = world().await;
    let authorizer = builder
        .voter(Read(|| on_an_open_board().into()))
        .voter(OwnerByRule)
        .build()
        .unwrap();
    assert_each(
        doc_ways(&pool, &user(&authorizer, 1), "READ").await,
        &[1, 4],
    );
}

#[tokio::test]
async fn the_same_where_the_rule_is_another_permissions() {
    let (pool, builder) = world().await;
    let authorizer = builder
        .voter(Comment(|| on_an_open_board().into()))
        .voter(Read(|| Relation::granted("COMMENT")))
        .voter(OwnerByRule)
        .voter(Print(|| Relation::granted("READ")))
        .build()
        .unwrap();
    for attribute in ["READ", "PRINT"] {
        let ways = doc_ways(&pool, &user(&authorizer, 1), attribute).await;
        assert_each(ways, &[1, 4]);
    }
}

#[tokio::test]
async fn the_same_with_rules_alone() {
    let (pool, builder) = world().await;
    let authorizer = builder
        .voter(ReadByRule(on_an_open_board))
        .voter(OwnerByRule)
        .build()
        .unwrap();
    assert_each(
        doc_ways(&pool, &user(&authorizer, 1), "READ").await,
        &[1, 4],
    );
    let builder = Authorizer::manual()
        .voter(OwnerByRule)
        .voter(ReadByRule(on_an_open_board));
    assert_each(
        doc_ways(&pool, &user(&builder.build().unwrap(), 1), "READ").await,
        &[1, 4, 5],
    );
}

#[tokio::test]
async fn a_list_keeps_a_row_that_is_granted_before_a_rule_could_fail() {
    let (pool, builder) = world().await;
    let authorizer = builder
        .voter(Read(owns))
        .voter(ReadByRule(on_an_open_board))
        .build()
        .unwrap();
    assert_each(
        doc_ways(&pool, &user(&authorizer, 1), "READ").await,
        &[1, 4, 5],
    );
}

#[tokio::test]
async fn granted_does_not_hold_where_that_check_fails() {
    let (_, builder) = world().await;
    let builder = builder
        .voter(ReadByRule(on_an_open_board))
        .voter(Read(owns));
    let authorizer = builder
        .voter(Comment(|| Relation::granted("READ")))
        .build()
        .unwrap();
    let security = user(&authorizer, 1);
    let read = security.deny_unless_granted_async("READ", &doc(5)).await;
    assert_eq!(read.unwrap_err().cause(), Cause::Failed);
    assert!(!security.is_granted_async("COMMENT", &doc(5)).await);
}

#[tokio::test]
async fn a_negated_parent_agrees() {
    let (pool, builder) = world().await;
    let builder = builder.voter(Read(|| owns() & !Relation::from(on_an_open_board())));
    let authorizer = builder.build().unwrap();
    assert_all_agree(&pool, &authorizer, "READ", false, "").await;
}

#[tokio::test]
async fn custom_rules_times_and_parents_inside_a_via() {
    let (pool, _) = world().await;
    fn running() -> Relation<Share> {
        let now = time::OffsetDateTime::now_utc();
        Relation::user(Share::ACCOUNT_ID, Account::ID)
            & (Share::UNTIL.is_null() | Share::UNTIL.gt(now))
    }
    let relations: [fn() -> Relation<Doc>; 6] = [
        || Relation::via(Doc::ID, Share::DOC_ID, running()),
        || Relation::any_user::<Account>() & !Relation::via(Doc::ID, Share::DOC_ID, running()),
        || Relation::via(Doc::PARENT_ID, Doc::ID, owns() & on_an_open_board()),
        || {
            Relation::any_user::<Account>()
                & !Relation::via(Doc::PARENT_ID, Doc::ID, owns() & !on_an_open_board())
        },
        || {
            readable()
                & Rule::custom(
                    Doc::ID,
                    |it| it.id != 2,
                    |id| sea_query::ExprTrait::ne(id, 2),
                )
        },
        || {
            readable()
                & !Relation::users(Rule::custom(
                    Account::ID,
                    |it| it.id % 2 == 0,
                    |id| sea_query::ExprTrait::eq(sea_query::ExprTrait::modulo(id, 2), 0),
                ))
        },
    ];
    for (at, relation) in relations.into_iter().enumerate() {
        let authorizer = Authorizer::manual()
            .database(pool.clone())
            .voter(Read(relation))
            .build()
            .unwrap();
        assert_all_agree(&pool, &authorizer, "READ", true, &at.to_string()).await;
    }
}
