//! Relations and guarded fields, for scoped keys, impersonators and jobs.

use assize::http::{ApiKeys, MemoryApiKeys, Scopes, SecurityLayer, SwitchUser};
use assize::integration::axum::routing::Routes;
use assize::prelude::*;
use assize::{Column, Relation, Requester};
use assize_tests::accounts::hashers;
use assize_tests::client::Client;
use assize_tests::users::PASSWORD;
use sqlx::SqlitePool;

use super::{
    AccessToken, AuditMode, Firewall, FormLogin, NewApiKey, SqlProvider, UserProvider, get,
};

#[derive(User, Subject, sqlx::FromRow)]
#[subject(table = "accounts")]
struct Account {
    #[user(identifier)]
    #[subject(key)]
    id: i64,
    #[user(password)]
    hash: String,
    #[user(generation)]
    generation: String,
    #[user(roles)]
    role: String,
    tenant: i64,
}

trait Tenanted {
    fn tenant() -> Column<Self, i64>
    where
        Self: Sized;
}

#[derive(Subject, serde::Serialize, Clone, sqlx::FromRow)]
#[subject(table = "documents", is(Tenanted))]
struct Document {
    #[subject(key)]
    id: i64,
    tenant: i64,
    parent: Option<i64>,
    #[subject(read = "SEE_PRICE", write = "SEE_PRICE")]
    price: i64,
}

impl Tenanted for Document {
    fn tenant() -> Column<Self, i64> {
        Self::TENANT
    }
}

#[derive(Subject)]
#[subject(table = "shares")]
struct Share {
    document: i64,
    account: i64,
}

#[voter(any, veto, subject = dyn Tenanted, types = [Document], unregistered)]
struct SameTenant;

impl SameTenant {
    fn decide<S: Tenanted + Subject + 'static>(&self) -> Relation<S> {
        Relation::user(S::tenant(), Account::TENANT)
    }
}

#[voter(attrs = ["VIEW", "SEE_PRICE"], subject = Document, unregistered)]
struct Documents;

impl Documents {
    fn can_view(&self) -> Relation<Document> {
        Relation::via(
            Document::ID,
            Share::DOCUMENT,
            Relation::user(Share::ACCOUNT, Account::ID),
        ) | Relation::via(Document::PARENT, Document::ID, Relation::granted("VIEW"))
    }

    fn can_see_price(&self) -> Relation<Document> {
        Relation::granted("VIEW")
    }
}

#[voter(attrs = ["SEE_PRICE"], subject = Document, veto, decide, unregistered)]
struct PricesNeedTheirScope;

impl PricesNeedTheirScope {
    fn decide(&self, _: Option<&dyn User>, cx: &Context) -> bool {
        cx.get::<Scopes>().is_none_or(|it| it.contains("prices"))
    }
}

/// The documents that a check, a list, `redact` and `check_change` each let through.
async fn survey(security: &Security, pool: &SqlitePool) -> String {
    let select = sqlx::query_as::<_, Document>("SELECT * FROM documents ORDER BY id");
    let (mut viewed, mut priced, mut changed) = (Vec::new(), Vec::new(), Vec::new());
    for old in select.fetch_all(pool).await.unwrap() {
        viewed.extend(
            security
                .is_granted_async("VIEW", &old)
                .await
                .then_some(old.id),
        );
        let shown = serde_json::to_value(security.redact(old.clone()).await.unwrap()).unwrap();
        priced.extend((shown["price"] == 9).then_some(old.id));
        let new = Document {
            price: 5,
            ..old.clone()
        };
        let saved = security.check_change("VIEW", &old, new).await;
        changed.extend(saved.is_ok_and(|it| it.price != 9).then_some(old.id));
    }
    for (attribute, expected) in [("VIEW", &viewed), ("SEE_PRICE", &priced)] {
        let mut query = sqlx::QueryBuilder::<sqlx::Sqlite>::new("SELECT id FROM documents WHERE ");
        let rows = security.granted_rows::<Document>(attribute).await.unwrap();
        rows.push_to(&mut query).unwrap();
        query.push(" ORDER BY id");
        let listed: Vec<i64> = query.build_query_scalar().fetch_all(pool).await.unwrap();
        assert_eq!(&listed, expected, "{attribute}");
    }
    assert_eq!(changed, priced);
    format!("{viewed:?} {priced:?}")
}

#[tokio::test]
async fn keys_impersonators_and_jobs_get_their_users_rows_and_fields() {
    let pool = assize_tests::services::sqlite().await;
    // 3 is another tenant's, and 4 is below it.
    let tables = "CREATE TABLE accounts (id INTEGER PRIMARY KEY, name TEXT, hash TEXT, generation TEXT, role TEXT, tenant INTEGER);
            INSERT INTO accounts VALUES (1, 'user', '', 'a', 'ROLE_USER', 1), (2, 'admin', '', 'b', 'ROLE_ALLOWED_TO_SWITCH', 2);
            CREATE TABLE documents (id INTEGER PRIMARY KEY, tenant INTEGER, parent INTEGER, price INTEGER);
            INSERT INTO documents VALUES (1, 1, NULL, 9), (2, 1, 1, 9), (3, 2, 2, 9), (4, 1, 3, 9), (5, 1, NULL, 9);
            CREATE TABLE shares (document INTEGER, account INTEGER);
            INSERT INTO shares VALUES (1, 1), (3, 1), (3, 2), (5, 2)";
    sqlx::raw_sql(tables).execute(&pool).await.unwrap();
    let hash = hashers().hash::<Account>(PASSWORD).await.unwrap();
    sqlx::query("UPDATE accounts SET hash = ?")
        .bind(hash)
        .execute(&pool)
        .await
        .unwrap();
    let users = || {
        SqlProvider::<_, Account>::new(pool.clone(), "accounts", "name")
            .identifier_column::<i64>("id")
    };
    let authorizer = Authorizer::manual()
        .voter(SameTenant)
        .voter(Documents)
        .voter(PricesNeedTheirScope)
        .database(pool.clone())
        .build()
        .unwrap();
    let keys = ApiKeys::new(MemoryApiKeys::new());
    let firewall = Firewall::new("main")
        .form_login(FormLogin::new())
        .entry_point("form_login")
        .access_token(AccessToken::new(keys.clone()))
        .switch_user(SwitchUser::new());
    let layer = SecurityLayer::builder(authorizer.clone())
        .provider(users())
        .hashers(hashers());
    let layer = layer.firewall(firewall).build().unwrap();
    let page = {
        let pool = pool.clone();
        move |security: Security| async move { survey(&security, &pool).await }
    };
    let job = async |security: Security| Requester::of(security.token()).to_string();
    let token = async |visit: assize::http::Visit,
                       axum::extract::Path(id): axum::extract::Path<String>| {
        visit.csrf_token(&id).await
    };
    let router: axum::Router = Routes::new()
        .route("/survey", get(page.clone()).public().scope("read"))
        .route("/unscoped", get(page).public())
        .route("/job", get(job).public())
        .route("/login", get(async || "Log in").public())
        .route("/csrf/{id}", get(token).public())
        .into_router(layer, AuditMode::Strict)
        .unwrap();
    let run = async |stored: &str| {
        let find = |id: String| {
            let users = users();
            async move { users.refresh(&id).await }
        };
        let token = stored
            .parse::<Requester>()
            .unwrap()
            .restore(find)
            .await
            .unwrap();
        let security = authorizer.security(token);
        assert!(!security.is_granted("IS_AUTHENTICATED_FULLY", &()));
        survey(&security, &pool).await
    };

    let (user, admin) = (
        users().load("user").await.unwrap().unwrap(),
        Client::new(&router),
    );
    for (scopes, path, expected) in [
        (&["read"][..], "/survey", "[1, 2] []"),
        (&["read", "prices"][..], "/survey", "[1, 2] [1, 2]"),
        (&["read", "prices"][..], "/unscoped", "[] []"),
    ] {
        let key = NewApiKey::new("ci").scopes(scopes.iter().copied());
        let key = keys.issue(&user, key).await.unwrap();
        assert_eq!(
            Client::new(&router)
                .get(path)
                .bearer(key.secret())
                .await
                .text,
            expected
        );
        assert_eq!(
            run(&Client::new(&router)
                .get("/job")
                .bearer(key.secret())
                .await
                .text)
            .await,
            "[] []"
        );
    }
    admin.log_in("admin").await;
    assert_eq!(admin.get("/survey").await.text, "[3] [3]");
    admin
        .submit("/_switch_user", "switch_user", &[("_switch_user", "user")])
        .await;
    assert_eq!(admin.get("/survey").await.text, "[1, 2] [1, 2]");
    let stored = admin.get("/job").await.text;
    assert_eq!(run(&stored).await, "[1, 2] [1, 2]");
    for (change, expected, status) in [
        (
            "UPDATE accounts SET tenant = 2 WHERE id = 1",
            "[3] [3]",
            200,
        ),
        (
            "UPDATE accounts SET hash = 'new' WHERE id = 1",
            "[3] [3]",
            200,
        ),
        (
            "UPDATE accounts SET generation = 'c' WHERE id = 1",
            "[] []",
            403,
        ),
    ] {
        sqlx::raw_sql(change).execute(&pool).await.unwrap();
        assert_eq!(run(&stored).await, expected, "{change}");
        assert_eq!(admin.get("/survey").await.status, status, "{change}");
    }
}
