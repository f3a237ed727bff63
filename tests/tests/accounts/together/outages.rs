//! Requests that stop halfway, because a write fails.

use super::*;

/// While `request` runs, this kind of statement fails on records, and no user can be deleted.
async fn failing<T>(shop: &Shop, statement: &str, request: impl Future<Output = T>) -> T {
    // Locks are records too, but unlike passkeys, identities and notes they expire.
    let row = if statement == "INSERT" { "NEW" } else { "OLD" };
    let triggers = format!(
        "CREATE TRIGGER records_down BEFORE {statement} ON assize_records
        WHEN {row}.expires >= {} BEGIN SELECT RAISE(FAIL, 'down'); END;
        CREATE TRIGGER people_down BEFORE DELETE ON people BEGIN SELECT RAISE(FAIL, 'down'); END",
        assize::authentication::Record::FOREVER,
    );
    let created = sqlx::raw_sql(sqlx::AssertSqlSafe(triggers)).execute(&shop.pool);
    created.await.unwrap();
    let outcome = request.await;
    shop.sql("DROP TRIGGER records_down; DROP TRIGGER people_down")
        .await;
    outcome
}

#[tokio::test]
async fn a_sign_up_that_can_be_neither_finished_nor_undone_blocks_nobody() {
    let site = Site::open().await;
    let (shop, user) = (&site.shop, site.shop.guest());
    site.log_in(&user, "new").await;
    let answer = failing(shop, "INSERT", site.finish_sign_up(&user, "new")).await;
    assert!(answer.starts_with("503"), "{answer}");
    assert_eq!(shop.count("SELECT COUNT(*) FROM people").await, 4);
    assert_eq!(by_mailbox(shop, "new").await, "new");
    let again = shop.guest();
    site.log_in(&again, "new").await;
    again.get(SIGN_UP).await;
    assert_eq!(again.who().await, "new");
}

#[tokio::test]
async fn a_credential_whose_removal_stopped_halfway_is_gone() {
    for kind in ["passkeys", "identities"] {
        let site = Site::open().await;
        let (shop, owner) = (&site.shop, site.shop.logged_in("reader").await);
        match kind {
            "passkeys" => drop(owner.add_passkey(Device::default()).await),
            _ => site.link(&owner, "reader").await,
        }
        let answer = failing(shop, "DELETE", remove_first(&owner, kind)).await;
        assert_eq!(answer.status, 503, "{kind}");
        // It no longer logs in, so it must not count as a way in.
        let fields = [("action", "remove"), ("current_password", PASSWORD)];
        let answer = owner.act("/account/password", &fields).await;
        assert_eq!(answer.status, 409, "{kind}");
        assert_eq!(listed(&owner, kind).await, [""; 0]);
    }
}
