//! The time of a list whose voter loads a row for each item.

use std::collections::HashSet;

use assize::BoxError;
use harness::{Contender, Target, print_ratio, print_ratio_header, race};
use lists::{Board, Members, USER, boards, filter, memberships, security, select_members};
use sqlx::SqlitePool;
use sqlx::sqlite::SqlitePoolOptions;

/// 100 users, each a member of every second one of 1,000 boards.
async fn table() -> sqlx::Result<SqlitePool> {
    let pool = SqlitePoolOptions::new()
        .max_connections(1)
        .connect("sqlite::memory:")
        .await?;
    let fill =
        "CREATE TABLE members (account INTEGER, board INTEGER, PRIMARY KEY (account, board));
        WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < 49999)
        INSERT INTO members SELECT i / 500, i % 500 * 2 FROM n";
    sqlx::raw_sql(fill).execute(&pool).await.map(|_| pool)
}

async fn by_hand(pool: &SqlitePool, boards: &[Board]) {
    let keys = Vec::from_iter(boards.iter().map(|board| (USER, board.id)));
    let found = HashSet::<_>::from_iter(select_members(pool, &keys).await.expect("rows"));
    let visible = Vec::from_iter(
        boards
            .iter()
            .filter(|board| found.contains(&(USER, board.id))),
    );
    assert_eq!(visible.len(), boards.len() / 2);
}

fn main() -> Result<(), BoxError> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    let (few, many, all, pool) = (
        boards(1_000),
        boards(10_000),
        memberships(10_000),
        runtime.block_on(table())?,
    );
    let (in_memory, on_sqlite) = (
        security(Members::InMemory(all.clone())),
        security(Members::OnSqlite(pool.clone())),
    );
    #[cfg(feature = "peers")]
    let peer = lists::peer::Peer::new(all);
    let mut contenders = [
        Contender::new("1,000 in memory", || {
            runtime.block_on(filter(&in_memory, &few))
        }),
        Contender::new("10,000 in memory", || {
            runtime.block_on(filter(&in_memory, &many))
        }),
        Contender::new("1,000 on SQLite", || {
            runtime.block_on(filter(&on_sqlite, &few))
        }),
        Contender::new("1,000 on SQLite, by hand", || {
            runtime.block_on(by_hand(&pool, &few))
        }),
        #[cfg(feature = "peers")]
        Contender::new("1,000 in memory, gatehouse", || {
            runtime.block_on(peer.filter(&few))
        }),
    ];
    let times = race(&mut contenders);
    for (contender, time) in contenders.iter().zip(&times) {
        println!("{}: {:.0} µs", contender.name, time / 1e3);
    }
    print_ratio_header();
    print_ratio(
        "10,000 items / 1,000",
        times[1] / times[0],
        Target::AtMost(11.0),
    );
    print_ratio("SQLite / by hand", times[2] / times[3], Target::AtMost(1.3));
    if let Some(peer) = times.get(4) {
        print_ratio("gatehouse / assize", peer / times[0], Target::AtLeast(2.0));
    }
    Ok(())
}
