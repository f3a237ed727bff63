//! The tables and the demonstration data. Rows that are already there are left alone.

use assize::BoxError;
use assize::password::Hashers;

use crate::database::{Database, key_digest, query, with_pool};
use crate::model::Account;

pub(crate) const ACCOUNTS_NOTE: &str = "\
Accounts: author, reader (premium), admin, suspended (disabled), careful. The password of each is demo-password.
careful also needs a code: oathtool --totp -b JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP
API: Basic with the same accounts, or a bearer token such as demo-key-author.";

const CAREFULS_SECRET: &str = "JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP";

/// For a database made before the column was there. SQLite has no `IF NOT EXISTS` for columns.
async fn add_totp_column(database: &Database) -> sqlx::Result<()> {
    let run = async |text: &'static str| {
        with_pool!(database, |pool| sqlx::raw_sql(text)
            .execute(pool)
            .await
            .map(drop))
    };
    let probe = "SELECT totp_secret FROM accounts LIMIT 0";
    if run(probe).await.is_err()
        && run("ALTER TABLE accounts ADD totp_secret TEXT")
            .await
            .is_err()
    {
        // Another process may have been quicker.
        run(probe).await?;
    }
    Ok(())
}

/// Returns the signing secret. It is kept in the database so that every process of the
/// demonstration agrees on it; a real application reads its own from the environment.
pub(crate) async fn fill(database: &Database, hashers: &Hashers) -> Result<String, BoxError> {
    with_pool!(database, |pool| sqlx::raw_sql(include_str!(
        "../schema.sql"
    ))
    .execute(pool)
    .await
    .map(drop))?;
    add_totp_column(database).await?;
    for (name, role) in [
        ("author", "ROLE_USER"),
        ("reader", "ROLE_USER"),
        ("admin", "ROLE_ADMIN"),
        ("suspended", "ROLE_USER"),
        ("careful", "ROLE_USER"),
    ] {
        if database.account(name).await?.is_some() {
            continue;
        }
        let account = Account {
            name: name.to_owned(),
            email: format!("{name}@example.com"),
            password_hash: hashers.hash::<Account>("demo-password").await?,
            roles: vec![role.to_owned()],
            enabled: name != "suspended",
            verified: true,
            totp_secret: (name == "careful").then(|| CAREFULS_SECRET.to_owned()),
        };
        database.add_account(&account).await?;
        let (insert, digest) = (
            "INSERT INTO api_keys VALUES ($1, $2) ON CONFLICT DO NOTHING",
            key_digest(&format!("demo-key-{name}")),
        );
        query!(database, sqlx::query(insert).bind(digest).bind(name)).map(drop)?;
    }

    let mut fresh = [0; 32];
    getrandom::fill(&mut fresh)?;
    let upsert = "INSERT INTO settings VALUES ('secret', $1) ON CONFLICT (name) DO UPDATE SET name = 'secret' RETURNING value";
    Ok(query!(
        database,
        sqlx::query_scalar(upsert).bind(hex::encode(fresh)),
        fetch_one
    )?)
}
