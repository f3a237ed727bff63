//! Servers whose defaults are not the usual ones.

use assize::User;
use assize::authentication::{Credentials, LoginPipeline};
use assize::backend::sql::{SqlProvider, SqlStore};
use assize::password::{Algorithm, Hasher, Hashers};
use assize_tests::services::{self, own_mysql, own_postgres};
use sqlx::PgPool;
use sqlx::pool::PoolOptions;
use tower_sessions::SessionStore;

use crate::servers::interruptions::record;
use crate::servers::run;

#[derive(User, sqlx::FromRow)]
struct Account {
    #[user(identifier)]
    name: String,
    #[user(password)]
    password: String,
}

/// A pool of one connection, so that a `SET` applies to every later statement.
async fn one_connection<D: sqlx::Database>(pool: &sqlx::Pool<D>) -> sqlx::Pool<D> {
    let options = PoolOptions::new().max_connections(1);
    options
        .connect_with((*pool.connect_options()).clone())
        .await
        .unwrap()
}

macro_rules! log_in_twice {
    ($pool:expr, $column:literal, $old:expr) => {{
        let hashers = |hasher| Hashers::builder().default(hasher).build().unwrap();
        let hash = hashers($old).hash::<Account>("password").await.unwrap();
        run!(&$pool, "CREATE TABLE users (name VARCHAR(20), password {}); INSERT INTO users VALUES ('ann', '{hash}')", $column);
        let users = SqlProvider::<_, Account>::new($pool, "users", "name").password_column("password");
        let new = Hasher::new(Algorithm::Argon2id).time_cost(3).memory_cost(16);
        let pipeline = LoginPipeline::new(users, hashers(new.migrate_from($old)));
        for _ in 0..2 {
            let token = pipeline.login(Credentials::password("ann", "password")).await.unwrap();
            assert!(token.user::<Account>().is_some());
        }
    }};
}

#[tokio::test]
#[ignore = "needs PostgreSQL and MySQL: run tests/services.sh"]
async fn a_column_that_pads_or_cuts_a_new_hash_locks_nobody_out_on_postgres_and_mysql() {
    let padding = own_postgres("padded_hash").await;
    log_in_twice!(
        padding,
        "CHAR(128)",
        Hasher::new(Algorithm::Sha512)
            .iterations(1)
            .encode_as_base64(false)
    );
    let cutting = one_connection(&own_mysql("cut_hash").await).await;
    run!(&cutting, "SET SESSION sql_mode = 'NO_ENGINE_SUBSTITUTION'");
    log_in_twice!(cutting, "CHAR(60)", Hasher::new(Algorithm::Bcrypt).cost(4));
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run tests/services.sh"]
async fn a_session_holds_any_text_in_a_latin1_database() {
    let server = services::postgres().await;
    run!(&server, "DROP DATABASE IF EXISTS latin");
    run!(
        &server,
        "CREATE DATABASE latin ENCODING LATIN1 LOCALE 'C' TEMPLATE template0"
    );
    let options = (*server.connect_options()).clone().database("latin");
    let (store, mut record) = (
        SqlStore::new(PgPool::connect_with(options).await.unwrap()),
        record(),
    );
    record.data.insert("price".to_owned(), "5 € 🔑".into());
    store.migrate().await.unwrap();
    store.create(&mut record).await.unwrap();
    assert_eq!(store.load(&record.id).await.unwrap(), Some(record));
}

#[tokio::test]
#[ignore = "needs MySQL: run tests/services.sh"]
async fn a_deleted_session_is_gone_where_autocommit_is_off_on_mysql() {
    let other = own_mysql("no_autocommit").await;
    let pool = one_connection(&other).await;
    run!(&pool, "SET autocommit = 0");
    let (here, there, mut record) = (SqlStore::new(pool), SqlStore::new(other), record());
    there.migrate().await.unwrap();
    there.create(&mut record).await.unwrap();
    here.delete(&record.id).await.unwrap();
    assert_eq!(there.load(&record.id).await.unwrap(), None);
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run tests/services.sh"]
async fn copies_migrate_at_once_under_serializable_isolation() {
    let first = own_postgres("serial").await;
    run!(
        &first,
        "ALTER DATABASE serial SET default_transaction_isolation = 'serializable'"
    );
    let copies = (0..6).map(async |_| {
        SqlStore::new(one_connection(&first).await)
            .migrate()
            .await
            .unwrap()
    });
    futures_util::future::join_all(copies).await;
}
