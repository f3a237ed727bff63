//! Databases, directories and proxies, set up as they are in production.

mod active_directory;
mod directories;
mod indexes;
mod interruptions;
mod odd_settings;
mod real_proxies;
mod redis;
mod round_trips;
mod sql;

use assize::User;

#[derive(Debug, User, sqlx::FromRow)]
struct Named {
    #[user(identifier)]
    name: String,
}

/// Runs statements that need no values.
macro_rules! run {
    ($pool:expr, $($text:tt)*) => {
        sqlx::raw_sql(sqlx::AssertSqlSafe(format!($($text)*))).execute($pool).await.unwrap()
    };
}

use run;
