//! Checks that a voter makes, from relations and into them.

use super::web::open;
use super::*;

#[derive(Subject, Clone, Debug)]
struct Note(Doc);

#[derive(Clone)]
struct Odd;

#[assize::async_trait]
impl BatchLoader for Odd {
    type Key = i64;
    type Value = ();

    async fn load(&self, keys: &[i64]) -> Result<HashMap<i64, ()>, BoxError> {
        tokio::task::yield_now().await;
        Ok(keys
            .iter()
            .filter(|it| *it % 2 == 1)
            .map(|it| (*it, ()))
            .collect())
    }
}

#[voter(attrs = ["SEE", "MISS", "SEND", "LOAD", "ALL"], subject = Note, unregistered)]
struct Notes;

impl Notes {
    async fn can_see(&self, _: &Account, note: &Note, cx: &Context<'_>) -> Vote {
        cx.vote_async("READ", &note.0).await
    }

    async fn can_miss(&self, _: &Account, note: &Note, cx: &Context<'_>) -> bool {
        !cx.is_granted_async("READ", &note.0).await
    }

    async fn can_send(&self, _: &Account, note: &Note, cx: &Context<'_>) -> bool {
        cx.is_granted_async("READ", &note.0).await
            && cx
                .vote_as_async(Token::offline(account(3)), "READ", &note.0)
                .await
                .is_grant()
    }

    async fn can_load(&self, _: &Account, note: &Note, cx: &Context<'_>) -> Result<bool, BoxError> {
        Ok(cx.load(&Odd, note.0.id).await?.is_some() && cx.is_granted_async("READ", &note.0).await)
    }

    async fn can_all(&self, _: &Account, cx: &Context<'_>) -> bool {
        cx.is_granted_async("READ", &doc(3)).await
    }
}

#[voter(attrs = ["STAFF"], subject = Doc, unregistered)]
struct Staff;

impl Staff {
    async fn can_staff(&self, user: &Account, cx: &Context<'_>) -> Result<bool, BoxError> {
        Ok(cx.load(&Odd, user.id).await?.is_some() && cx.is_granted_async("READ", &doc(3)).await)
    }
}

fn notes() -> Vec<Note> {
    docs().into_iter().map(Note).collect()
}

fn note_ids(notes: Vec<Note>) -> Vec<i64> {
    notes.iter().map(|it| it.0.id).collect()
}

#[tokio::test]
async fn nested_checks_and_loaders_on_the_pool_and_in_a_transaction() {
    for is_observed in [false, true] {
        let (pool, builder) = world().await;
        let builder = builder
            .voter(Read(readable))
            .voter(Notes)
            .voter(Staff)
            .voter(Bans);
        let builder = builder.voter(Comment(|| shared() & Relation::granted("STAFF")));
        let builder = if is_observed {
            builder.observer(|_: &Token, _: &Decision| ())
        } else {
            builder
        };
        let authorizer = builder.build().unwrap();
        let expected: [(&str, &[i64]); 5] = [
            ("SEE", &[2, 3, 5]),
            ("MISS", &[1, 4]),
            ("SEND", &[2, 3]),
            ("LOAD", &[3, 5]),
            ("ALL", &[1, 2, 3, 4, 5]),
        ];
        for security in [user(&authorizer, 2), user(&authorizer, 2).cached()] {
            for (attribute, expected) in expected {
                let found = soon(security.try_filter_async(attribute, notes()))
                    .await
                    .unwrap();
                assert_eq!(note_ids(found.into_vec()), expected, "{attribute}");
                let mut transaction = pool.begin().await.unwrap();
                let found = soon(security.on(&mut transaction).try_filter(attribute, notes()))
                    .await
                    .unwrap();
                assert_eq!(note_ids(found.into_vec()), expected, "{attribute}");
                for note in notes() {
                    let is_granted =
                        soon(security.on(&mut transaction).is_granted(attribute, &note)).await;
                    assert_eq!(is_granted, expected.contains(&note.0.id), "{attribute}");
                }
            }
            soon(security.permissions_of_each(&notes())).await.unwrap();
            soon(security.permissions_of_each(&docs())).await.unwrap();
        }
        let third = user(&authorizer, 3);
        assert_each(soon(doc_ways(&pool, &third, "COMMENT")).await, &[2]);
        let mut transaction = pool.begin().await.unwrap();
        let found = soon(third.on(&mut transaction).try_filter("COMMENT", docs()))
            .await
            .unwrap();
        assert_eq!(found.into_vec(), [doc(2)]);
        drop(transaction);
        pool.close().await;
        let refusal = third.try_filter_async("MISS", notes()).await.unwrap_err();
        assert_eq!(refusal.cause(), Cause::Failed);
    }
}

#[tokio::test]
async fn a_cached_security_heeds_a_later_fact() {
    let (pool, builder) = world().await;
    let authorizer = builder.voter(Read(readable)).voter(Frozen).build().unwrap();
    let cached = user(&authorizer, 3).cached();
    assert_each(doc_ways(&pool, &cached, "READ").await, &[2, 3, 4]);
    assert_each(doc_ways(&pool, &cached.with(Freeze), "READ").await, &[]);
}

#[voter(attrs = ["READ"], subject = Board, unregistered)]
struct Boards;

impl Boards {
    fn can_read(&self, _: Option<&Account>) -> Rule<Board> {
        Board::OPEN.eq(true)
    }
}

#[voter(attrs = ["READ"], subject = Doc, unregistered)]
struct ByTheBoard;

impl ByTheBoard {
    async fn can_read(&self, _: &Account, cx: &Context<'_>) -> Rule<Doc> {
        let readable = cx.rule_async::<Board>("READ").await;
        Rule::parent(Doc::BOARD_ID, Board::ID, |doc| doc.board.as_ref(), readable)
    }
}

#[tokio::test]
async fn the_manuals_ban_needs_only_the_async_forms() {
    let (pool, builder) = world().await;
    let without = builder.voter(Boards).voter(ByTheBoard).build().unwrap();
    assert!(user(&without, 1).is_granted_async("READ", &doc(1)).await);
    let builder = Authorizer::manual()
        .database(pool)
        .voter(Boards)
        .voter(ByTheBoard);
    let authorizer = builder.voter(Bans).build().unwrap();
    let answer = user(&authorizer, 1)
        .deny_unless_granted_async("READ", &doc(1))
        .await;
    answer.map_err(|it| it.to_string()).unwrap();
}

#[voter(attrs = ["BY_RULE", "BY_CX", "BY_GRANTED", "MISSPELT", "WITH_NAME"], subject = Doc, unregistered)]
struct Recent;

impl Recent {
    fn can_by_rule(&self, user: &Account, cx: &Context) -> Rule<Doc> {
        Doc::OWNER_ID.eq(user.id) & Rule::when(cx.is_granted("IS_AUTHENTICATED_VERY_RECENTLY", &()))
    }

    fn can_by_cx(&self, cx: &Context) -> Relation<Doc> {
        owns() & Rule::<Doc>::when(cx.is_granted("IS_AUTHENTICATED_VERY_RECENTLY", &()))
    }

    fn can_by_granted(&self) -> Relation<Doc> {
        owns() & Relation::granted("IS_AUTHENTICATED_VERY_RECENTLY")
    }

    fn can_misspelt(&self, cx: &Context) -> Relation<Doc> {
        owns() & Rule::<Doc>::when(!cx.is_granted("BANED", &()))
    }

    fn can_with_name(&self, _: &str, cx: &Context) -> Relation<Doc> {
        Rule::<Doc>::when(cx.token().any_user().is_none()).into()
    }
}

#[voter(attrs = ["BY_BOOL"], subject = Doc, unregistered)]
struct RecentByBool;

impl RecentByBool {
    fn can_by_bool(&self, user: &Account, doc: &Doc, cx: &Context) -> bool {
        doc.owner_id == user.id && cx.is_granted("IS_AUTHENTICATED_VERY_RECENTLY", &())
    }
}

async fn assert_asks_again(attribute: &str) {
    let (_, builder) = world().await;
    let authorizer = builder.voter(Recent).voter(RecentByBool).build().unwrap();
    let fresh = authorizer.security(Token::authenticated(account(1)).just_proven());
    assert!(fresh.is_granted_async(attribute, &doc(1)).await);
    let page = async |security: Security,
                      axum::extract::Path(attribute): axum::extract::Path<String>| {
        security
            .deny_unless_granted_async(attribute.as_str(), &doc(1))
            .await
    };
    let world = assize_tests::site::World::default();
    let layer = world
        .bare(authorizer)
        .firewall(assize_tests::site::main_firewall())
        .build()
        .unwrap();
    let site = axum::Router::new()
        .route("/ask/{attribute}", axum::routing::get(page))
        .layer(layer);
    let usual = open(&site, 1, "/ask/BY_BOOL").await.0;
    assert!(matches!(usual, 302 | 401), "the control gives {usual}");
    assert_eq!(open(&site, 1, &format!("/ask/{attribute}")).await.0, usual);
}

#[tokio::test]
async fn a_rule_that_needs_a_recent_login_asks_again() {
    assert_asks_again("BY_RULE").await;
}

#[tokio::test]
async fn a_relation_that_needs_a_recent_login_through_cx_asks_again() {
    assert_asks_again("BY_CX").await;
}

#[tokio::test]
async fn a_relation_that_needs_a_recent_login_through_granted_asks_again() {
    assert_asks_again("BY_GRANTED").await;
}

#[tokio::test]
async fn a_misspelt_nested_check_fails_a_relation_and_cx_has_no_who_can() {
    let (_, builder) = world().await;
    let authorizer = builder.voter(Recent).build().unwrap();
    let security = user(&authorizer, 1);
    let refusal = security
        .deny_unless_granted_async("MISSPELT", &doc(1))
        .await;
    assert_eq!(refusal.unwrap_err().cause(), Cause::Failed);
    assert!(security.granted_rows::<Doc>("MISSPELT").await.is_err());
    for attribute in ["BY_CX", "WITH_NAME", "BY_GRANTED"] {
        assert!(
            authorizer
                .who_can::<Account, _>(attribute, &doc(1))
                .await
                .is_err(),
            "{attribute}"
        );
    }
}

#[voter(type_attrs = ["CREATE"], subject = Doc, unregistered)]
struct Creators;

impl Creators {
    fn can_create(&self) -> Relation<()> {
        Relation::users(Account::ID.gt(3))
    }
}

#[tokio::test]
async fn a_relation_answers_about_a_type() {
    let (pool, builder) = world().await;
    let authorizer = builder
        .voter(Creators)
        .voter(Bans)
        .voter(SameTenant)
        .build()
        .unwrap();
    for id in 1..=6 {
        assert_eq!(
            user(&authorizer, id)
                .is_granted_async("CREATE", &TypeOf::<Doc>::new())
                .await,
            id == 4
        );
    }
    let users = authorizer
        .who_can::<Account, _>("CREATE", &TypeOf::<Doc>::new())
        .await
        .unwrap();
    assert_eq!(ids!(&pool, "accounts", users), Ok(vec![4]));
}

#[derive(Subject, Clone)]
#[subject(table = "docs", is(Tenanted))]
struct Marked {
    id: i64,
    tenant: i64,
}

impl Tenanted for Marked {
    fn tenant(&self) -> i64 {
        self.tenant
    }
}

#[voter(any, veto, subject = dyn Tenanted, unregistered)]
struct OnATrait;

impl OnATrait {
    fn decide(&self, user: Option<&Account>, it: &dyn Tenanted) -> bool {
        user.is_some_and(|user| user.tenant == it.tenant())
    }
}

relation_voter!(ReadMarked, Marked, "READ", can_read);

#[tokio::test]
async fn a_veto_on_a_trait_is_never_skipped() {
    let (pool, builder) = world().await;
    let authorizer = builder
        .voter(ReadMarked(Relation::any_user::<Account>))
        .voter(OnATrait)
        .build()
        .unwrap();
    let security = user(&authorizer, 1);
    for tenant in [1, 2] {
        let row = Marked { id: 1, tenant };
        assert_eq!(security.is_granted_async("READ", &row).await, tenant == 1);
        assert!(
            authorizer
                .who_can::<Account, _>("READ", &row)
                .await
                .is_err()
        );
    }
    assert!(security.granted_rows::<Marked>("READ").await.is_err());
    let builder = Authorizer::manual()
        .database(pool)
        .voter(ReadMarked(Relation::any_user::<Account>));
    let builder = builder.voter(Read(|| {
        Relation::via(Doc::ID, Marked::ID, Relation::granted("READ"))
    }));
    assert!(builder.voter(OnATrait).build().is_err());
}
