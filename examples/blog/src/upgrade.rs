//! Brings a database of an earlier release of the blog up to date.

use assize::BoxError;
use assize_accounts::AccountPages;

use crate::database::{Database, query};

/// Runs `add` if `probe` fails, because SQLite has no `ADD COLUMN IF NOT EXISTS`.
async fn add_column(
    database: &Database,
    probe: &'static str,
    add: &'static str,
) -> sqlx::Result<()> {
    if database.run(probe).await.is_err() && database.run(add).await.is_err() {
        // Another process may have just added the column.
        database.run(probe).await?;
    }
    Ok(())
}

pub(crate) async fn accounts(database: &Database, generation: &str) -> sqlx::Result<()> {
    let probe = "SELECT totp_secret FROM accounts LIMIT 0";
    add_column(database, probe, "ALTER TABLE accounts ADD totp_secret TEXT").await?;
    let probe = "SELECT generation FROM accounts LIMIT 0";
    add_column(database, probe, "ALTER TABLE accounts ADD generation TEXT").await?;
    let fill = "UPDATE accounts SET generation = $1 WHERE generation IS NULL";
    query!(database, sqlx::query(fill).bind(generation))?;
    // Unverified accounts can never log in, and would keep their names taken.
    database
        .run("DELETE FROM accounts WHERE NOT verified")
        .await
}

/// Moves recovery codes from the blog's old `recovery_codes` table to the account pages' store.
pub(crate) async fn recovery_codes(
    database: &Database,
    pages: &AccountPages,
) -> Result<(), BoxError> {
    if database
        .run("SELECT 1 FROM recovery_codes LIMIT 0")
        .await
        .is_err()
    {
        return Ok(());
    }
    let select = "SELECT account, hash FROM recovery_codes ORDER BY account";
    let rows: Vec<(String, String)> = query!(database, sqlx::query_as(select), fetch_all)?;
    for own in rows.chunk_by(|one, other| one.0 == other.0) {
        let (name, hashes) = (
            &own[0].0,
            Vec::from_iter(own.iter().map(|(_, hash)| hash.clone())),
        );
        if let Some(account) = database.account(name).await? {
            pages.import_recovery_codes(&account, &hashes).await?;
        }
        query!(
            database,
            sqlx::query("DELETE FROM recovery_codes WHERE account = $1").bind(name)
        )?;
    }
    Ok(())
}
