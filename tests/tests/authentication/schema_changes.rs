//! A table that changes while the server runs never changes what is read from it.

use assize::User;
use assize::authentication::UserProvider;
use assize::backend::sql::SqlProvider;
use assize_tests::services::variable;
use sqlx::FromRow;
use sqlx::pool::PoolOptions;

#[derive(User, FromRow)]
struct Subscriber {
    #[user(identifier)]
    name: String,
    #[user(enabled)]
    enabled: bool,
    #[sqlx(default)]
    banned: bool,
}

macro_rules! scenario {
    ($(#[$ignore:meta])? $name:ident: $database:ty, $url:expr) => {
        #[tokio::test]
        $(#[$ignore])?
        async fn $name() {
            let (url, _keep) = $url;
            let connect = || PoolOptions::<$database>::new().max_connections(1).connect(&url);
            let (server, operator) = (connect().await.unwrap(), connect().await.unwrap());
            let run = async |statement: &'static str| sqlx::raw_sql(statement).execute(&operator).await.unwrap();
            run("CREATE TABLE subscribers (name VARCHAR(20), unused BOOLEAN, enabled BOOLEAN, news BOOLEAN)").await;
            run("INSERT INTO subscribers VALUES ('user', TRUE, FALSE, TRUE)").await;
            let users = SqlProvider::<_, Subscriber>::new(server, "subscribers", "name");
            let read = async || {
                let user = users.load("user").await.unwrap().unwrap();
                (user.enabled, user.banned)
            };

            assert_eq!(read().await, (false, false));
            run("ALTER TABLE subscribers DROP COLUMN unused").await;
            assert_eq!(read().await, (false, false));
            run("ALTER TABLE subscribers ADD COLUMN banned BOOLEAN DEFAULT TRUE").await;
            assert_eq!(read().await, (false, true));
            run("ALTER TABLE subscribers RENAME COLUMN enabled TO old").await;
            assert!(users.load("user").await.is_err());
            run("ALTER TABLE subscribers RENAME COLUMN news TO enabled").await;
            assert_eq!(read().await, (true, true));
            run("ALTER TABLE subscribers DROP COLUMN banned").await;
            assert_eq!(read().await, (true, false));
        }
    };
}

fn sqlite_file() -> (String, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    (
        format!("sqlite://{}/users.db?mode=rwc", folder.path().display()),
        folder,
    )
}

scenario!(sqlite: sqlx::Sqlite, sqlite_file());
scenario!(#[ignore = "needs PostgreSQL: run tests/services.sh"] postgres: sqlx::Postgres, (variable("ASSIZE_POSTGRES"), ()));
scenario!(#[ignore = "needs MySQL: run tests/services.sh"] mysql: sqlx::MySql, (variable("ASSIZE_MYSQL"), ()));
