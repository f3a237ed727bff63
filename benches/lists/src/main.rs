//! The first page of a list on SQLite: the voters' condition against a hand-written query. The
//! voters' time includes asking them and building the SQL, on every run.

#[cfg(feature = "diesel")]
mod with_diesel;

use assize::prelude::*;
use assize::{BoxError, Rule};
use harness::{Contender, Target, print_ratio, print_ratio_header, race};
use sea_query::{Order, Query, SqliteQueryBuilder};
use sea_query_sqlx::SqlxBinder;
use sqlx::sqlite::SqlitePoolOptions;
use sqlx::{AssertSqlSafe, SqlitePool};

#[derive(User)]
struct Account {
    #[user(identifier)]
    id: i64,
}

#[derive(Subject)]
#[subject(table = "posts")]
struct Post {
    private: bool,
    author_id: i64,
}

#[voter(attrs = ["VIEW"], subject = Post)]
struct PostVoter;

impl PostVoter {
    fn can_view(&self, user: &Account, cx: &Context) -> Rule<Post> {
        Rule::when(cx.has_role("ROLE_ADMIN"))
            | Post::PRIVATE.eq(false)
            | Post::AUTHOR_ID.eq(user.id)
    }
}

type Page = Vec<(i64, String)>;

async fn by_hand(pool: &SqlitePool) -> Page {
    let text = "SELECT id, title FROM posts WHERE private = FALSE OR author_id = ? ORDER BY id DESC LIMIT 20";
    sqlx::query_as(text)
        .bind(7)
        .fetch_all(pool)
        .await
        .expect("a page")
}

async fn by_voters(pool: &SqlitePool, security: &Security) -> Page {
    let visible = security.condition::<Post>("VIEW").expect("a condition");
    let (text, values) = Query::select()
        .columns(["id", "title"])
        .from("posts")
        .cond_where(visible)
        .order_by("id", Order::Desc)
        .build_sqlx(SqliteQueryBuilder);
    // The limit is a literal, as in `by_hand`: SQLite prepares a statement again for a bound limit.
    sqlx::query_as_with(AssertSqlSafe(text + " LIMIT 20"), values)
        .fetch_all(pool)
        .await
        .expect("a page")
}

/// One post in ten is public, and there are 1,000 authors.
fn fill(rows: i64) -> String {
    format!(
        "CREATE TABLE posts (id INTEGER PRIMARY KEY, private BOOLEAN, author_id INTEGER, title TEXT);
        WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {rows})
        INSERT INTO posts SELECT i, i % 10 > 0, i % 1000, 'Post number ' || i FROM n;
        CREATE INDEX by_author ON posts (author_id)"
    )
}

async fn table(rows: i64) -> sqlx::Result<SqlitePool> {
    let pool = SqlitePoolOptions::new()
        .max_connections(1)
        .connect("sqlite::memory:")
        .await?;
    sqlx::raw_sql(AssertSqlSafe(fill(rows)))
        .execute(&pool)
        .await
        .map(|_| pool)
}

fn compare(case: &str, mut by_hand: impl FnMut() -> Page, mut by_voters: impl FnMut() -> Page) {
    let expected = by_hand();
    assert_eq!(expected.len(), 20);
    let times = race(&mut [
        Contender::new("by hand", || assert_eq!(by_hand(), expected)),
        Contender::new("by voters", || assert_eq!(by_voters(), expected)),
    ]);
    let case = format!(
        "{case}: {:.1} µs / {:.1} µs by hand",
        times[1] / 1e3,
        times[0] / 1e3
    );
    print_ratio(&case, times[1] / times[0], Target::AtMost(1.1));
}

fn main() -> Result<(), BoxError> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    let security = Authorizer::builder()
        .build()?
        .security(Token::authenticated(Account { id: 7 }));
    print_ratio_header();
    for rows in [100_000, 1_000_000] {
        let pool = runtime.block_on(table(rows))?;
        compare(
            &format!("sqlx, {rows} rows"),
            || runtime.block_on(by_hand(&pool)),
            || runtime.block_on(by_voters(&pool, &security)),
        );
        #[cfg(feature = "diesel")]
        with_diesel::run(rows, &security, &runtime)?;
    }
    Ok(())
}
