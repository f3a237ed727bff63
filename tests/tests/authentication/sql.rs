//! One scenario, on each database.

use assize::User;
use assize::authentication::{
    AnyProvider, Credentials, LoginFailure, LoginPipeline, UserChecker, UserProvider,
};
use assize::backend::sql::SqlProvider;
use assize::password::Algorithm;
use assize_tests::assert_contains;
use assize_tests::services::{self, Outage};
use assize_tests::users::PASSWORD;
use sqlx::types::Json;
use sqlx::{AssertSqlSafe, FromRow, QueryBuilder};
use uuid::Uuid;

use crate::authentication::{INVALID, attempt, cheap, only};

#[derive(assize::Attribute, serde::Deserialize)]
#[attribute(prefix = "ROLE_")]
enum Role {
    #[serde(rename = "ROLE_ADMIN")]
    Admin,
}

#[derive(User, FromRow)]
struct ById {
    #[user(identifier)]
    id: i64,
    #[user(password)]
    password: Option<String>,
    #[user(roles)]
    #[sqlx(json)]
    roles: Vec<Role>,
}

#[derive(User, FromRow)]
struct ByUuid {
    #[user(identifier)]
    uuid: Uuid,
    #[user(roles)]
    roles: Json<Vec<String>>,
}

macro_rules! scenario {
    ($(#[$ignore:meta])? $name:ident: $database:ty, $table:literal, $types:literal, $server:expr) => {
        #[tokio::test]
        $(#[$ignore])?
        async fn $name() {
            type Pool = sqlx::Pool<$database>;

            async fn run(pool: &Pool, statement: String) {
                sqlx::raw_sql(AssertSqlSafe(statement)).execute(pool).await.unwrap();
            }

            struct ChangesThePassword(Pool);

            #[assize::async_trait]
            impl UserChecker for ChangesThePassword {
                async fn check_post_auth(&self, _: &dyn User) -> Result<(), LoginFailure> {
                    run(&self.0, format!("UPDATE {} SET password = 'changed' WHERE id = 2", $table)).await;
                    Ok(())
                }
            }

            let pool = services::$name().await;
            run(&pool, format!("CREATE TABLE {} (id BIGINT, email VARCHAR(99), password VARCHAR(255), {})", $table, $types)).await;
            let old_hash = only(cheap(Algorithm::Bcrypt)).hash::<ById>(PASSWORD).await.unwrap();
            let rows = [(1_i64, "o'é@example.com"), (2, "second"), (3, "twin"), (4, "twin")];
            QueryBuilder::<$database>::new(concat!("INSERT INTO ", $table, " "))
                .push_values(rows, |mut row, (id, email)| {
                    row.push_bind(id).push_bind(email).push_bind(&old_hash);
                    row.push_bind(Uuid::from_u128(id as u128)).push_bind(Json(["ROLE_ADMIN"]));
                })
                .build()
                .execute(&pool)
                .await
                .unwrap();

            let by_id = SqlProvider::<_, ById>::new(pool.clone(), "user", "email");
            let users = AnyProvider::new(by_id.identifier_column::<i64>("id").password_column("password"));
            let hash_of = async |id| users.refresh(id).await.unwrap().unwrap().password_hash().unwrap().to_owned();
            let pipeline = LoginPipeline::new(users.clone(), only(cheap(Algorithm::Argon2id)));

            assert_eq!(attempt(&pipeline, "o'é@example.com", PASSWORD).await, "1");
            assert!(hash_of("1").await.starts_with("$argon2id$"));
            assert_eq!(hash_of("2").await, old_hash);
            assert_eq!(users.refresh("1").await.unwrap().unwrap().roles(), ["ROLE_ADMIN"]);
            for name in ["' OR '1'='1", "%", "second\0", "sécond", "second ", "1", "\\", "🔑"] {
                assert_eq!(attempt(&pipeline, name, PASSWORD).await, INVALID, "{name:?}");
            }
            for identifier in ["9", "01", "one"] {
                assert!(users.refresh(identifier).await.unwrap().is_none());
            }
            assert_contains(users.load("twin").await.err().unwrap(), "make the column unique");
            assert!(SqlProvider::<_, ById>::new(pool.clone(), "user", "emial").load("emial").await.is_err());

            let by_uuid = SqlProvider::<_, ByUuid>::new(pool.clone(), "user", "email").identifier_column::<Uuid>("uuid");
            let second = by_uuid.refresh(&Uuid::from_u128(2).to_string()).await.unwrap().unwrap();
            assert_eq!(second.roles(), ["ROLE_ADMIN"]);

            // A password that changes during a login is not overwritten by the hash upgrade.
            let racing = pipeline.clone().user_checker(ChangesThePassword(pool.clone()));
            assert_eq!(attempt(&racing, "second", PASSWORD).await, INVALID);
            assert_eq!(hash_of("2").await, "changed");

            // An outage is reported as one, and logins work again afterwards.
            let login = || pipeline.login(Credentials::password("o'é@example.com", PASSWORD));
            if let Some(server) = $server {
                let outage = Outage::of(server);
                assert!(login().await.unwrap_err().is_outage());
                drop(outage);
                assert!(login().await.is_ok());
            }
            pool.close().await;
            assert!(login().await.unwrap_err().is_outage());
        }
    };
}

scenario!(sqlite: sqlx::Sqlite, "user", "uuid BLOB, roles TEXT", None);
scenario!(#[ignore = "needs PostgreSQL: run tests/services.sh"] postgres: sqlx::Postgres, "\"user\"", "uuid UUID, roles JSON", Some("postgres"));
scenario!(#[ignore = "needs MySQL: run tests/services.sh"] mysql: sqlx::MySql, "user", "uuid BINARY(16), roles JSON", Some("mysql"));
