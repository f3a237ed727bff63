//! The tables and the demonstration data. Each part of that data is added only once.

use assize::BoxError;
use assize::password::Hashers;

use crate::database::{Database, key_digest, query};
use crate::model::Account;
use crate::upgrade;

pub(crate) const ACCOUNTS_NOTE: &str = "\
Accounts: author, reader (premium), admin, suspended (disabled), careful. The password of each is demo-password.
Their addresses are like author@example.com. Without --smtp, mail is printed here.
careful also needs a code: oathtool --totp -b JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP
API: Basic with the same accounts, or a bearer token such as demo-key-author.";

const CAREFULS_SECRET: &str = "JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP";

fn new_generation() -> Result<String, BoxError> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes)?;
    Ok(hex::encode(bytes))
}

async fn is_seeded(database: &Database, name: &str) -> sqlx::Result<bool> {
    let select = "SELECT name FROM seeded WHERE name = $1";
    let found: Vec<(String,)> = query!(database, sqlx::query_as(select).bind(name), fetch_all)?;
    Ok(!found.is_empty())
}

async fn note_seeded(database: &Database, name: &str) -> sqlx::Result<()> {
    let insert = "INSERT INTO seeded VALUES ($1) ON CONFLICT DO NOTHING";
    query!(database, sqlx::query(insert).bind(name))?;
    Ok(())
}

pub(crate) async fn fill(database: &Database, hashers: &Hashers) -> Result<(), BoxError> {
    database.run(include_str!("../schema.sql")).await?;
    upgrade::accounts(database, &new_generation()?).await?;
    if !is_seeded(database, "demo.sql").await? {
        database.run(include_str!("../demo.sql")).await?;
        note_seeded(database, "demo.sql").await?;
    }
    for (name, role) in [
        ("author", "ROLE_USER"),
        ("reader", "ROLE_USER"),
        ("admin", "ROLE_ADMIN"),
        ("suspended", "ROLE_USER"),
        ("careful", "ROLE_USER"),
    ] {
        if is_seeded(database, name).await? || database.account(name).await?.is_some() {
            note_seeded(database, name).await?;
            continue;
        }
        let hash = hashers.hash::<Account>("demo-password").await?;
        let generation = new_generation()?;
        let insert =
            "INSERT INTO accounts VALUES ($1, $2, $3, $4, $5, TRUE, $6, $7) ON CONFLICT DO NOTHING";
        query!(
            database,
            sqlx::query(insert)
                .bind(name)
                .bind(format!("{name}@example.com"))
                .bind(&hash)
                .bind(sqlx::types::Json([role]))
                .bind(name != "suspended")
                .bind((name == "careful").then_some(CAREFULS_SECRET))
                .bind(&generation)
        )?;
        let insert = "INSERT INTO api_keys VALUES ($1, $2) ON CONFLICT DO NOTHING";
        let digest = key_digest(&format!("demo-key-{name}"));
        query!(database, sqlx::query(insert).bind(&digest).bind(name))?;
        note_seeded(database, name).await?;
    }
    Ok(())
}
