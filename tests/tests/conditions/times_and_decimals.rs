//! Each comparison with each bound, on rows as sqlx reads them back.

use assize::prelude::*;
use assize::{AuthorizerBuilder, Rule, SqlDialect};
use assize_tests::assert_contains;
use assize_tests::services::{own_mysql, own_postgres, sqlite};
use chrono::{DateTime, NaiveDate, NaiveDateTime, TimeDelta, Utc};
use rust_decimal::Decimal;
use sea_query_sqlx::SqlxBinder;
use time::{Date, Duration, OffsetDateTime, PrimitiveDateTime, UtcOffset};

use crate::conditions::columns::{agreed, security_for};
use crate::relations::database::Database;
use crate::relations::with_diesel::pool::{DieselPool, granted_ids};

diesel::table! { events { id -> Integer } }

/// A pool of sqlx, and one of Diesel on the same database.
struct Pools<P>(P, DieselPool);

async fn assert_diesel_agrees(pool: &DieselPool, security: &Security, rows: &[Event]) {
    let condition = security.granted_rows::<Event>("VIEW").await.unwrap();
    let selected: Vec<i32> = granted_ids!(pool, events, &condition).await.unwrap();
    let granted = security.try_filter("VIEW", rows).unwrap();
    assert_eq!(selected, Vec::from_iter(granted.iter().map(|row| row.id)));
}

/// Checks every operator, and its negation, of a column against each of the bounds.
macro_rules! compare {
    ($pool:expr, $builder:ident, $dialect:expr, $rows:expr, $column:expr, $bounds:expr) => {{
        let mut counts = std::collections::BTreeSet::new();
        for (bound, case) in $bounds
            .into_iter()
            .flat_map(|bound| (0..10).map(move |case| (bound, case)))
        {
            let rule = move || {
                let rules = [
                    $column.lt(bound),
                    $column.le(bound),
                    $column.gt(bound),
                    $column.ge(bound),
                    $column.eq(bound),
                ];
                let rule = rules.into_iter().nth(case / 2).unwrap();
                if case % 2 == 0 { rule } else { !rule }
            };
            let (Pools(pool, diesel), security) = ($pool, security(builder($dialect), rule));
            counts.insert(agreed!(pool, $builder, "events", Event, $rows, &security));
            assert_diesel_agrees(diesel, &security, $rows).await;
        }
        assert!(counts.len() > 3, "the bounds do not tell rows apart");
    }};
}

fn builder(dialect: Option<SqlDialect>) -> AuthorizerBuilder {
    dialect
        .into_iter()
        .fold(Authorizer::manual(), AuthorizerBuilder::sql_dialect)
}

#[derive(Subject, sqlx::FromRow)]
#[subject(table = "events")]
struct Event {
    id: i32,
    at: Option<OffsetDateTime>,
    local: Option<PrimitiveDateTime>,
    day: Option<Date>,
    chrono_at: Option<DateTime<Utc>>,
    #[subject(column = "local")]
    #[sqlx(rename = "local")]
    chrono_local: Option<NaiveDateTime>,
    #[subject(column = "day")]
    #[sqlx(rename = "day")]
    chrono_day: Option<NaiveDate>,
    #[sqlx(skip)]
    amount: Option<Decimal>,
}

security_for!(Event);

/// In nanoseconds. The last two leave the range of MySQL's `TIMESTAMP`.
const NUDGES: [i64; 8] = [0, 1, -1, 1000, -1000, 400_000_000, i64::MAX, i64::MIN];

macro_rules! times_agree {
    ($pool:expr, $builder:ident, $dialect:expr) => {{
        let rows: Vec<Event> = sqlx::query_as("SELECT * FROM events ORDER BY id")
            .fetch_all(&$pool.0)
            .await
            .unwrap();
        macro_rules! near {
            ($field:ident, $step:expr) => {
                Vec::from_iter(
                    rows.iter()
                        .filter_map(|row| row.$field)
                        .flat_map(|it| NUDGES.map(|n| it + $step(n))),
                )
            };
        }
        let east = UtcOffset::from_hms(5, 30, 0).unwrap();
        let elsewhere = near!(at, Duration::nanoseconds)
            .into_iter()
            .map(|at| at.to_offset(east));
        compare!($pool, $builder, $dialect, &rows, Event::AT, elsewhere);
        compare!(
            $pool,
            $builder,
            $dialect,
            &rows,
            Event::LOCAL,
            near!(local, Duration::nanoseconds)
        );
        compare!(
            $pool,
            $builder,
            $dialect,
            &rows,
            Event::DAY,
            near!(day, |n: i64| Duration::days(n.signum()))
        );
        compare!(
            $pool,
            $builder,
            $dialect,
            &rows,
            Event::CHRONO_AT,
            near!(chrono_at, TimeDelta::nanoseconds)
        );
        compare!(
            $pool,
            $builder,
            $dialect,
            &rows,
            Event::CHRONO_LOCAL,
            near!(chrono_local, TimeDelta::nanoseconds)
        );
        compare!(
            $pool,
            $builder,
            $dialect,
            &rows,
            Event::CHRONO_DAY,
            near!(chrono_day, |n: i64| TimeDelta::days(n.signum()))
        );
        rows
    }};
}

#[tokio::test]
async fn sqlite_agrees_on_every_form_of_a_time_and_refuses_what_it_cannot() {
    let pool = sqlite().await;
    let schema = "CREATE TABLE events (id INT, at DATETIME, local DATETIME, day DATE, chrono_at DATETIME, amount TEXT);
        INSERT INTO events (id, at, local, day, chrono_at) VALUES
        (1, '2026-01-01T12:00:00Z', '2026-01-01 12:00:00.0', '2026-01-01', '2026-01-01T12:00:00+00:00'),
        (2, '2026-01-01 12:00:01', '2026-01-01T11:59', '1969-12-31', 2461042.123456),
        (3, '2026-01-01T13:00:00.999999999+02:00', '2026-01-01 11:59:59.999999999', '2026-10-02', 2440586.7),
        (4, 1767268800, 1767268801, '0999-01-01', '2026-01-01 07:00-05:00'),
        (5, '2025-12-31T23:30:00.5-12:30', '2026-01-01T12:00:00.000001Z', NULL, '2026-01-01 12:00:00.25'),
        (6, NULL, NULL, NULL, NULL)";
    sqlx::raw_sql(schema).execute(&pool).await.unwrap();
    let pools = Pools(
        pool.clone(),
        DieselPool::on(&Database::Sqlite(pool.clone())),
    );
    times_agree!(&pools, SqliteQueryBuilder, Some(SqlDialect::Sqlite));

    let on_a_time: fn() -> Rule<Event> = || Event::AT.lt(OffsetDateTime::UNIX_EPOCH);
    let on_a_decimal: fn() -> Rule<Event> = || Event::AMOUNT.lt(Decimal::ONE);
    let condition = |dialect, rule| security(builder(dialect), rule).condition::<Event>("VIEW");
    for (rule, why) in [
        (on_a_time, "needs sql_dialect"),
        (on_a_decimal, "no exact decimals"),
    ] {
        let mut select = sea_query::Query::select();
        select
            .column("id")
            .from("events")
            .cond_where(condition(None, rule).unwrap());
        let (text, values) = select.build_sqlx(sea_query::SqliteQueryBuilder);
        let refused = sqlx::query_with(sqlx::AssertSqlSafe(text), values)
            .execute(&pool)
            .await;
        assert_contains(refused.unwrap_err(), why);
    }
    assert_contains(
        condition(Some(SqlDialect::Sqlite), on_a_decimal).unwrap_err(),
        "no exact decimals",
    );
    assert_contains(
        condition(None, || Event::DAY.gt(Date::MIN)).unwrap_err(),
        "years 1 to 9999",
    );
}

macro_rules! servers {
    ($($name:ident: $own:ident, $builder:ident, $dialect:ident, $schema:literal;)*) => {$(
        #[tokio::test]
        #[ignore = "needs a database: run tests/services.sh"]
        async fn $name() {
            let pool = $own("times").await;
            let fill = concat!($schema, "; INSERT INTO events VALUES
                (1, '2026-01-01 12:00:00', '2026-01-01 12:00:00', '2026-01-01', '2026-01-01 12:00:00', 500),
                (2, '2026-01-01 12:00:00.000001', '2026-01-01 12:00:01', '1969-12-31', '1969-12-31 23:59:59.5', 10000000000000000.01),
                (3, '2026-01-01 11:59:59.999999', '1969-12-31 23:59:59', '2026-10-02', '2026-01-01 12:00:00.4', 10000000000000000.02),
                (4, NULL, NULL, NULL, NULL, -0.1), (5, NULL, NULL, NULL, NULL, NULL)");
            sqlx::raw_sql(fill).execute(&pool).await.unwrap();
            let pools = Pools(pool.clone(), DieselPool::on(&Database::$dialect(pool.clone())));
            for dialect in [None, Some(SqlDialect::$dialect)] {
                let mut rows = times_agree!(&pools, $builder, dialect);
                let amounts = sqlx::query_scalar("SELECT amount FROM events ORDER BY id").fetch_all(&pool).await.unwrap();
                rows.iter_mut().zip(amounts).for_each(|(row, amount)| row.amount = amount);
                let near = rows.iter().filter_map(|row| row.amount).flat_map(|it| [0, 1, -1].map(|n| it + Decimal::new(n, 9)));
                compare!(&pools, $builder, dialect, &rows, Event::AMOUNT, Vec::from_iter(near));
            }
        }
    )*};
}

servers! {
    postgres_agrees: own_postgres, PostgresQueryBuilder, Postgres,
        "CREATE TABLE events (id INT, at TIMESTAMPTZ, local TIMESTAMP(0), day DATE, chrono_at TIMESTAMPTZ, amount NUMERIC(20, 2))";
    mysql_agrees: own_mysql, MysqlQueryBuilder, MySql,
        "CREATE TABLE events (id INT, at TIMESTAMP(6) NULL, local DATETIME, day DATE, chrono_at DATETIME(6), amount DECIMAL(20, 2),
             INDEX (at), INDEX (local), INDEX (amount));
         SET sql_mode = '';
         INSERT INTO events (id, local, day) VALUES (6, '0000-00-00', '0000-00-00')";
}
