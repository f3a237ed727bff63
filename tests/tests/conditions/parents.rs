//! A text key names only the parent that has exactly that text, whatever the collation.

use assize::Rule;
use assize::prelude::*;
use assize_tests::services;
use sea_query::Query;
use sea_query_sqlx::SqlxBinder;
use sqlx::AssertSqlSafe;

#[derive(Subject)]
#[subject(table = "nodes")]
struct Node {
    name: String,
    parent: Option<String>,
    hidden: bool,
}

#[voter(attrs = ["OPEN"], subject = Node, manual)]
struct ByParent;

impl ByParent {
    fn can_open(&self, _: Option<&dyn User>) -> Rule<Node> {
        Rule::parent(Node::PARENT, Node::NAME, |_| None, Node::HIDDEN.eq(false))
    }
}

macro_rules! text_keys {
    ($($(#[$ignore:meta])? $database:ident: $builder:ident, $text:literal, $prelude:literal;)*) => {$(
        #[tokio::test]
        $(#[$ignore])?
        async fn $database() {
            let pool = services::$database().await;
            let schema = concat!(
                $prelude,
                "CREATE TABLE nodes (id INT, name ", $text, ", parent ", $text, ", hidden BOOLEAN);
                INSERT INTO nodes VALUES (1, 'news', NULL, FALSE), (2, 'NEWS', NULL, TRUE), (3, 'a', 'news', TRUE), (4, 'b', 'NEWS', FALSE)"
            );
            sqlx::raw_sql(schema).execute(&pool).await.unwrap();
            let guest = Authorizer::manual().voter(ByParent).build().unwrap().security(Token::anonymous());
            let select = Query::select().column("id").from("nodes").cond_where(guest.condition::<Node>("OPEN").unwrap()).take();
            let (text, values) = select.build_sqlx(sea_query::$builder);
            let open: Vec<i32> = sqlx::query_scalar_with(AssertSqlSafe(text), values).fetch_all(&pool).await.unwrap();
            assert_eq!(open, [3]);
        }
    )*};
}

text_keys! {
    sqlite: SqliteQueryBuilder, "TEXT COLLATE NOCASE", "";
    #[ignore = "needs PostgreSQL: run tests/services.sh"]
    postgres: PostgresQueryBuilder, "CITEXT", "CREATE EXTENSION IF NOT EXISTS citext;";
    #[ignore = "needs MySQL: run tests/services.sh"]
    mysql: MysqlQueryBuilder, "VARCHAR(20) COLLATE utf8mb4_general_ci", "";
}
