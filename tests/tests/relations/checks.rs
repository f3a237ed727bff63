use assize::prelude::*;
use assize::{Cause, Relation, Rule};
use assize_tests::assert_contains;

use super::database::{Database, counted};
use super::drive::*;

async fn a_check_is_one_query_or_none(database: Database) {
    let authorizer = authorizer(&database, 5).await;
    let (inner, top) = (folder(5, Some(4)), folder(1, None));
    for (user, subject, expected) in [
        (MEMBER, &inner, (true, 1)),
        (STRANGER, &inner, (false, 1)),
        (OWNER, &top, (true, 0)),
    ] {
        let security = as_user(&authorizer, user);
        assert_eq!(
            counted(security.is_granted_async("READ", subject)).await,
            expected
        );
    }
    let guest = authorizer.security(Token::anonymous());
    assert_eq!(
        counted(guest.is_granted_async("READ", &inner)).await,
        (false, 0)
    );

    let cached = as_user(&authorizer, MEMBER).cached();
    for queries in [1, 0] {
        assert_eq!(
            counted(cached.is_granted_async("READ", &inner)).await,
            (true, queries)
        );
    }
}

async fn the_checks_of_a_list_are_merged(database: Database) {
    let authorizer = authorizer(&database, 3).await;
    let security = as_user(&authorizer, MEMBER);
    // None of these is saved. Every other one is in the shared folder.
    let unsaved = Vec::from_iter((100..2600).map(|id| folder(id, Some(1 + id % 2))));
    let (granted, queries) = counted(security.try_filter_async("READ", unsaved.clone())).await;
    let expected = Vec::from_iter(unsaved.iter().filter(|it| it.parent_id == Some(2)).cloned());
    assert_eq!((granted.unwrap().into_vec(), queries), (expected, 3));

    let (each, queries) = counted(security.permissions_of_each(&unsaved[..200])).await;
    assert_eq!(queries, 1);
    for (permissions, folder) in each.unwrap().iter().zip(&unsaved) {
        let may_read = folder.parent_id == Some(2);
        let mut found = Vec::from_iter(permissions.iter());
        found.sort();
        assert_eq!(
            found,
            [
                ("ASK_FOR_ACCESS", !may_read),
                ("OWN", false),
                ("READ", may_read)
            ]
        );
    }
    assert_eq!(counted(security.permissions_async(&unsaved[0])).await.1, 1);
}

async fn a_check_in_a_transaction_sees_its_changes(database: Database) {
    let authorizer = authorizer(&database, 3).await;
    let (security, inner) = (as_user(&authorizer, STRANGER).cached(), folder(3, Some(2)));
    assert!(!security.is_granted_async("READ", &inner).await);
    with_pool!(&database, |pool| {
        let mut transaction = pool.begin().await.unwrap();
        let join = sqlx::query("INSERT INTO members VALUES (9, 3)");
        join.execute(&mut *transaction).await.unwrap();
        let mut checks = security.on(&mut transaction);
        assert_eq!(counted(checks.is_granted("READ", &inner)).await, (true, 0));
        assert_eq!(checks.try_filter("READ", chain(3)).await.unwrap().len(), 2);
        let moved_to = |parent| folder(3, Some(parent));
        let (kept, queries) = counted(checks.check_change("READ", &inner, moved_to(2))).await;
        assert_eq!((kept.unwrap(), queries), (moved_to(2), 0));
        assert!(
            checks
                .check_change("READ", &inner, moved_to(1))
                .await
                .is_err()
        );
        transaction.rollback().await.unwrap();
    });
    assert!(!security.is_granted_async("READ", &inner).await);
}

async fn a_decision_shows_the_shortest_path(database: Database) {
    let authorizer = authorizer(&database, 5).await;
    let path = async |user| {
        let decision = as_user(&authorizer, user)
            .decide_async("READ", &folder(4, Some(3)))
            .await;
        decision.votes()[0].explanation().map(str::to_owned)
    };
    assert_eq!(
        path(MEMBER).await.unwrap(),
        "folder 4, folder 3, folder 2, team 9, team 8, you"
    );
    assert_eq!(
        path(OWNER).await.unwrap(),
        "folder 4, folder 3, folder 2, folder 1, you"
    );
    assert_eq!(path(STRANGER).await, None);

    database
        .run("INSERT INTO shares VALUES (3, 8); UPDATE folders SET parent_id = 5 WHERE id = 1")
        .await;
    assert_eq!(
        path(MEMBER).await.unwrap(),
        "folder 4, folder 3, team 8, you"
    );
}

on_each_database!(
    a_check_is_one_query_or_none,
    the_checks_of_a_list_are_merged,
    a_check_in_a_transaction_sees_its_changes,
    a_decision_shows_the_shortest_path,
);

#[tokio::test]
async fn a_synchronous_check_fails_even_if_the_value_would_decide() {
    let authorizer = authorizer(&Database::sqlite().await, 1).await;
    let refusal = as_user(&authorizer, OWNER).deny_unless_granted("OWN", &folder(1, None));
    assert_contains(refusal.unwrap_err(), "needs the async voter FolderVoter");
}

#[voter(attrs = ["READ"], subject = Folder, manual)]
struct Even;

impl Even {
    fn can_read(&self, _: &Account) -> Rule<Folder> {
        use sea_query::ExprTrait;
        Rule::custom(Folder::ID, |it| it.id % 2 == 0, |id| id.modulo(2).eq(0))
    }
}

#[voter(any, veto, manual)]
struct NotTheMember;

impl NotTheMember {
    fn decide(&self) -> Relation<()> {
        !Relation::users(Account::ID.eq(MEMBER))
    }
}

async fn other_voters_count_at_every_step(database: Database) {
    create(
        &database,
        &[folder(3, None), folder(4, Some(3)), folder(5, Some(4))],
    )
    .await;
    let builder = with_voters(database.authorizer())
        .voter(Even)
        .voter(NotTheMember);
    let authorizer = builder.build().unwrap();
    for (user, expected) in [(STRANGER, vec![4, 5]), (MEMBER, vec![])] {
        let security = as_user(&authorizer, user);
        let rows = security.granted_rows::<Folder>("READ").await.unwrap();
        assert_eq!(database.ids("folders", &rows).await.unwrap(), expected);
        let is_granted = security.is_granted_async("READ", &folder(9, Some(5))).await;
        assert_eq!(is_granted, user == STRANGER);
    }
    let refusal = authorizer
        .who_can::<Account, _>("READ", &folder(5, Some(4)))
        .await
        .unwrap_err();
    assert_eq!(refusal.cause(), Cause::Failed);
    assert_contains(refusal, "Even does not hold for all users at once");
}

on_each_database!(other_voters_count_at_every_step);
