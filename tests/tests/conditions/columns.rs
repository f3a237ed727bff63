//! Kinds of column whose own comparison is not that of Rust.

use assize::prelude::*;
use assize::{ColumnValue, Rule, Scalar};
use assize_tests::assert_contains;
use assize_tests::services::{own_mysql, own_postgres, sqlite};
use sea_query::{Condition, PostgresQueryBuilder, Query};
use sea_query_sqlx::SqlxBinder;
use sqlx::AssertSqlSafe;
use uuid::Uuid;

/// Grants `VIEW` on `$subject` by the rule that a function makes.
macro_rules! security_for {
    ($subject:ident) => {
        #[voter(attrs = ["VIEW"], subject = $subject, manual)]
        struct ByRule(Box<dyn Fn() -> Rule<$subject> + Send + Sync>);

        impl ByRule {
            fn can_view(&self, _: Option<&dyn User>) -> Rule<$subject> {
                self.0()
            }
        }

        fn security(
            builder: assize::AuthorizerBuilder,
            rule: impl Fn() -> Rule<$subject> + Send + Sync + 'static,
        ) -> Security {
            builder
                .voter(ByRule(Box::new(rule)))
                .build()
                .unwrap()
                .security(Token::anonymous())
        }
    };
}

/// Checks that the SQL selects the ids of the `$rows` that votes grant, and gives their number.
macro_rules! agreed {
    ($pool:expr, $builder:ident, $table:literal, $subject:ty, $rows:expr, $security:expr) => {{
        let security = $security;
        let mut select = sea_query::Query::select();
        select
            .column("id")
            .from($table)
            .order_by("id", sea_query::Order::Asc);
        let (text, values) = select
            .cond_where(security.condition::<$subject>("VIEW").unwrap())
            .build_sqlx(sea_query::$builder);
        let query = sqlx::query_scalar_with(sqlx::AssertSqlSafe(&*text), values.clone());
        let selected: Vec<i32> = query
            .fetch_all($pool)
            .await
            .unwrap_or_else(|error| panic!("{error}: {text}"));
        let granted = security.try_filter("VIEW", $rows).unwrap();
        assert_eq!(
            selected,
            Vec::from_iter(granted.into_iter().map(|row| row.id)),
            "{text} with {values:?}"
        );
        selected.len()
    }};
}

pub(crate) use {agreed, security_for};

mod text {
    use super::*;

    #[derive(Clone, Copy, sqlx::Type)]
    #[sqlx(type_name = "state", rename_all = "lowercase")]
    enum State {
        Draft,
        Public,
    }

    impl ColumnValue for State {
        fn scalar(&self) -> Scalar<'_> {
            Scalar::Text(["draft", "public"][*self as usize].into())
        }
    }

    #[derive(Subject, sqlx::FromRow)]
    #[subject(table = "pages")]
    struct Page {
        id: i32,
        state: State,
        #[subject(column = "state", postgres_type = "state")]
        label: String,
        padded: String,
        folded: String,
        #[subject(postgres_type = "citext")]
        owner: String,
    }

    security_for!(Page);

    #[tokio::test]
    #[ignore = "needs PostgreSQL: run tests/services.sh"]
    async fn postgres_agrees_on_enums_padding_and_loose_collations_and_uses_indexes() {
        let pool = own_postgres("text_columns").await;
        let schema = "CREATE EXTENSION citext; CREATE TYPE state AS ENUM ('draft', 'public');
            CREATE COLLATION folded (provider = icu, locale = 'und-u-ks-level1', deterministic = false);
            CREATE TABLE pages (id INT, state state, padded CHAR(5), folded TEXT COLLATE folded, owner CITEXT);
            INSERT INTO pages VALUES (1, 'draft', 'ann', 'ann', 'ann'), (2, 'public', 'annie', 'Änn', 'Ann');
            CREATE INDEX by_state ON pages (state); CREATE INDEX by_owner ON pages (owner);
            CREATE INDEX by_folded ON pages (folded)";
        sqlx::raw_sql(schema).execute(&pool).await.unwrap();
        let all = sqlx::query_as("SELECT *, state::text AS label FROM pages ORDER BY id");
        let pages: Vec<Page> = all.fetch_all(&pool).await.unwrap();
        type Case = (fn() -> Rule<Page>, usize, Option<&'static str>);
        let cases: [Case; 9] = [
            (|| Page::STATE.eq(State::Draft), 1, Some("by_state")),
            (
                || Page::STATE.is_in([State::Draft, State::Public]),
                2,
                Some("by_state"),
            ),
            (|| Page::LABEL.eq("public"), 1, Some("by_state")),
            (|| Page::PADDED.eq("ann"), 0, None),
            (|| Page::PADDED.eq("ann  "), 1, None),
            (|| Page::PADDED.eq("annie "), 0, None),
            (|| Page::FOLDED.eq("ann"), 1, Some("by_folded")),
            (|| Page::FOLDED.eq("Ann"), 0, None),
            (|| Page::OWNER.eq("Ann"), 1, Some("by_owner")),
        ];
        for (rule, count, index) in cases {
            let agreed = async |security: Security| {
                agreed!(&pool, PostgresQueryBuilder, "pages", Page, &pages, security)
            };
            assert_eq!(agreed(security(Authorizer::manual(), rule)).await, count);
            assert_eq!(
                agreed(security(Authorizer::manual(), move || !rule())).await,
                2 - count
            );
            if let Some(index) = index {
                let condition = security(Authorizer::manual(), rule).condition::<Page>("VIEW");
                let plan = plan(&pool, condition.unwrap()).await;
                assert_contains(&plan, index);
                assert_contains(&plan, "Index Cond");
            }
        }
    }

    async fn plan(pool: &sqlx::PgPool, condition: Condition) -> String {
        let mut connection = pool.acquire().await.unwrap();
        sqlx::raw_sql("SET enable_seqscan = off")
            .execute(&mut *connection)
            .await
            .unwrap();
        let (text, values) = Query::select()
            .column("id")
            .from("pages")
            .cond_where(condition)
            .build_sqlx(PostgresQueryBuilder);
        let explain = sqlx::query_scalar_with(AssertSqlSafe(format!("EXPLAIN {text}")), values);
        let lines: Vec<String> = explain.fetch_all(&mut *connection).await.unwrap();
        lines.join("\n")
    }
}

mod uuids {
    use super::*;

    #[derive(Subject)]
    #[subject(table = "files")]
    struct File {
        id: i32,
        owner: Uuid,
    }

    security_for!(File);

    const OWNER: Uuid = Uuid::from_u128(0xabc);

    macro_rules! scenario {
        ($pool:expr, $builder:ident, $dialect:ident, $column:literal) => {{
            let (pool, other) = ($pool, Uuid::from_u128(0xdef));
            let spell = |id: Uuid| [id.to_string(), id.simple().to_string(), format!("{id:X}")];
            let stored = [OWNER, other]
                .into_iter()
                .flat_map(|id| spell(id).map(|text| (id, text)));
            let run = async |text: String| {
                sqlx::raw_sql(AssertSqlSafe(text))
                    .execute(&pool)
                    .await
                    .unwrap()
            };
            run(format!("CREATE TABLE files (id INT, owner {})", $column)).await;
            let mut files = Vec::new();
            for ((owner, text), id) in stored.zip(0..) {
                run(format!("INSERT INTO files VALUES ({id}, '{text}')")).await;
                files.push(File { id, owner });
            }
            let many = || {
                (0..9000)
                    .map(Uuid::from_u128)
                    .filter(|id| *id != Uuid::from_u128(0xdef))
            };
            for security in [
                security(
                    Authorizer::manual().sql_dialect(assize::SqlDialect::$dialect),
                    || File::OWNER.eq(OWNER),
                ),
                security(
                    Authorizer::manual().sql_dialect(assize::SqlDialect::$dialect),
                    || File::OWNER.ne(OWNER),
                ),
                security(
                    Authorizer::manual().sql_dialect(assize::SqlDialect::$dialect),
                    move || File::OWNER.is_in(many()),
                ),
                security(
                    Authorizer::manual().sql_dialect(assize::SqlDialect::$dialect),
                    move || !File::OWNER.is_in(many()),
                ),
            ] {
                assert_eq!(agreed!(&pool, $builder, "files", File, &files, security), 3);
            }
            run(format!(
                "UPDATE files SET owner = '{}' WHERE id = 0",
                OWNER.braced()
            ))
            .await;
            let others = security(
                Authorizer::manual().sql_dialect(assize::SqlDialect::$dialect),
                || File::OWNER.ne(OWNER),
            );
            assert_eq!(agreed!(&pool, $builder, "files", File, &files, others), 3);
        }};
    }

    #[tokio::test]
    async fn sqlite_agrees_on_a_uuid_stored_as_text() {
        scenario!(sqlite().await, SqliteQueryBuilder, Sqlite, "TEXT");
    }

    #[tokio::test]
    #[ignore = "needs PostgreSQL and MySQL: run tests/services.sh"]
    async fn so_do_mysql_and_postgres() {
        scenario!(
            own_mysql("uuid_text").await,
            MysqlQueryBuilder,
            MySql,
            "VARCHAR(40)"
        );
        scenario!(
            own_postgres("uuid_text").await,
            PostgresQueryBuilder,
            Postgres,
            "UUID"
        );
    }
}
