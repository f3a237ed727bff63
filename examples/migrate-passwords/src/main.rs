//! A table of salted SHA-512 and bcrypt hashes turns into Argon2id as its users log in.

use assize::authentication::{Credentials, LoginPipeline};
use assize::backend::sql::SqlProvider;
use assize::password::{Algorithm, Hasher, Hashers};
use assize::{BoxError, User};
use sqlx::sqlite::{SqlitePool, SqlitePoolOptions};

const PASSWORD: &str = "demo-password";

#[derive(User, sqlx::FromRow)]
struct Account {
    #[user(identifier)]
    name: String,
    #[user(password)]
    password: String,
    #[user(salt)]
    salt: Option<String>,
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), BoxError> {
    let pool = legacy_table().await?;
    let pipeline = pipeline(&pool)?;
    print_table(&pool).await?;

    for (name, password) in [
        ("author", PASSWORD),
        ("editor", PASSWORD),
        ("reader", "a wrong guess"),
    ] {
        match pipeline.login(Credentials::password(name, password)).await {
            Ok(_) => println!("{name} logs in"),
            Err(failure) => println!("{name} is refused: {failure}"),
        }
    }
    print_table(&pool).await
}

fn pipeline(pool: &SqlitePool) -> Result<LoginPipeline, BoxError> {
    // Argon2id reads bcrypt hashes without being told to.
    let hasher = Hasher::new(Algorithm::Argon2id).migrate_from(Hasher::new(Algorithm::Sha512));
    let users =
        SqlProvider::<_, Account>::new(pool.clone(), "users", "name").password_column("password");
    Ok(LoginPipeline::new(
        users,
        Hashers::builder().default(hasher).build()?,
    ))
}

/// What an older application would have left behind.
async fn legacy_table() -> Result<SqlitePool, BoxError> {
    let pool = SqlitePoolOptions::new()
        .max_connections(1)
        .connect("sqlite::memory:")
        .await?;
    sqlx::query("CREATE TABLE users (name TEXT PRIMARY KEY, password TEXT NOT NULL, salt TEXT)")
        .execute(&pool)
        .await?;
    for (name, algorithm, salt) in [
        ("author", Algorithm::Sha512, Some("k3v9q0")),
        ("editor", Algorithm::Bcrypt, None),
        ("reader", Algorithm::Sha512, Some("7tz1mw")),
    ] {
        let hashers = Hashers::builder()
            .default(Hasher::new(algorithm).cost(10))
            .build()?;
        let account = Account {
            name: name.into(),
            password: String::new(),
            salt: salt.map(Into::into),
        };
        let hash = hashers.hash_for(&account, PASSWORD).await?;
        sqlx::query("INSERT INTO users VALUES (?, ?, ?)")
            .bind(name)
            .bind(hash)
            .bind(salt)
            .execute(&pool)
            .await?;
    }
    Ok(pool)
}

async fn accounts(pool: &SqlitePool) -> sqlx::Result<Vec<Account>> {
    sqlx::query_as("SELECT * FROM users ORDER BY name")
        .fetch_all(pool)
        .await
}

async fn print_table(pool: &SqlitePool) -> Result<(), BoxError> {
    println!();
    for account in accounts(pool).await? {
        println!("  {:8} {:.40}...", account.name, account.password);
    }
    println!();
    Ok(())
}

#[tokio::test]
async fn only_those_who_log_in_are_migrated_and_they_can_log_in_again() -> Result<(), BoxError> {
    let pool = legacy_table().await?;
    let pipeline = pipeline(&pool)?;
    for name in ["author", "editor", "author", "editor"] {
        drop(
            pipeline
                .login(Credentials::password(name, PASSWORD))
                .await?,
        );
    }
    assert!(
        pipeline
            .login(Credentials::password("reader", "wrong"))
            .await
            .is_err()
    );

    let accounts = accounts(&pool).await?;
    let migrated: Vec<_> = accounts
        .iter()
        .map(|account| account.password.starts_with("$argon2id$"))
        .collect();
    assert_eq!(migrated, [true, true, false]);
    Ok(())
}
