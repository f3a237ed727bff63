//! Logins on a firewall that reads the same table into a type with no password and no generation.

use std::sync::Arc;

use assize::authentication::Credentials;
use assize::http::Visit;
use tokio::sync::Barrier;

use super::*;

#[derive(User, sqlx::FromRow)]
struct Slim {
    #[user(identifier)]
    id: i64,
}

fn reading(plan: &Plan, name: &str, table: &str) -> Firewall {
    let users = SqlProvider::<_, Slim>::new(plan.pool.clone(), table, "name");
    let firewall = Firewall::new(name).pattern(format!("^/{name}/"));
    firewall.provider(users.identifier_column::<i64>("id"))
}

async fn on_the_staff_firewall(shop: &Shop, name: &'static str) -> Client {
    let enter =
        async move |visit: Visit| visit.login(Credentials::proven_name(name)).await.map(drop);
    let entrance = axum::Router::new()
        .fallback(enter)
        .layer(shop.layer.clone());
    let client = shop.guest();
    client.on(&entrance).get("/staff/enter").await;
    assert_ne!(client.get("/staff/who").await.text, "guest", "set-up");
    client
}

#[tokio::test]
async fn a_reset_a_new_password_and_closing_end_them() {
    for context in ["staff", "main"] {
        for change in ["reset", "password", "close"] {
            let plan = plan().await;
            let staff = reading(&plan, "staff", "people").context(context);
            let layer = plan.layer().firewall(staff).firewall(plan.firewall());
            let shop = open(plan, layer);
            let intruder = on_the_staff_firewall(&shop, "admin").await;
            let owner = shop.logged_in("admin").await;
            match change {
                "reset" => reset(&shop, "admin", false).await,
                "password" => set_password(&owner, PASSWORD).await,
                _ => {
                    close(&owner).await;
                    register(&shop, "newcomer").await;
                    assert_eq!(shop.person("newcomer").await.id, 3);
                }
            }
            let seen = intruder.get("/staff/who").await.text;
            assert_eq!(seen, "guest", "{context} {change}");
        }
    }
}

#[tokio::test]
async fn the_password_stays_if_they_cannot_be_ended() {
    let plan = plan().await;
    let layer = plan.layer().firewall(reading(&plan, "partners", "missing"));
    let layer = layer.firewall(reading(&plan, "staff", "people"));
    let layer = layer.firewall(plan.firewall());
    let shop = open(plan, layer);
    let before = shop.person("reader").await.hash;
    let fields = [("current_password", PASSWORD), ("new_password", NEW)];
    let owner = shop.logged_in("reader").await;
    assert_eq!(owner.act("/account/password", &fields).await.status, 503);
    assert_eq!(shop.person("reader").await.hash, before);
    assert_eq!(owner.who().await, "reader");
}

/// A table that pauses before each change, until the test has passed the barrier twice.
struct Pausing(SqlProvider<sqlx::Sqlite, Person>, Arc<Barrier>);

#[async_trait]
impl UserProvider for Pausing {
    type User = Person;

    async fn load(&self, name: &str) -> Result<Option<Person>, BoxError> {
        self.0.load(name).await
    }

    async fn refresh(&self, identifier: &str) -> Result<Option<Person>, BoxError> {
        self.0.refresh(identifier).await
    }
}

#[async_trait]
impl UserTable for Pausing {
    async fn find_user(&self, key: UserKey<'_>) -> Result<Option<UserRow>, BoxError> {
        self.0.find_user(key).await
    }

    async fn create_user(&self, new: &NewUser) -> Result<Written, BoxError> {
        self.0.create_user(new).await
    }

    async fn change_user(
        &self,
        row: &UserRow,
        change: UserChange<'_>,
    ) -> Result<Written, BoxError> {
        self.1.wait().await;
        self.1.wait().await;
        self.0.change_user(row, change).await
    }
}

#[tokio::test]
async fn one_that_begins_just_before_the_password_is_written_ends_too() {
    let changes = ["reset", "password", "removal", "evicted"];
    for (change, context) in changes
        .into_iter()
        .flat_map(|it| [(it, "staff"), (it, "main")])
    {
        let (plan, barrier) = (Plan::new().await, Arc::new(Barrier::new(2)));
        let users = Pausing(assize_tests::people!(plan.pool), barrier.clone());
        let accounts = Accounts::new(ORIGIN, users, plan.store.clone(), plan.mailbox.clone());
        let plan = plan.with(|_| accounts.password_reset().change_password().passkeys());
        let layer = plan.layer().provider(assize_tests::people!(plan.pool));
        let layer = layer.firewall(reading(&plan, "staff", "people").context(context));
        let layer = layer.firewall(plan.accounts.firewall());
        let layer = layer.max_sessions(if change == "evicted" { 1 } else { 100 });
        let shop = open(plan, layer);
        let owner = shop.logged_in("reader").await;
        owner.add_passkey(Device::default()).await;
        let changing = async {
            match change {
                "reset" => reset(&shop, "reader", false).await,
                "password" => set_password(&owner, PASSWORD).await,
                "removal" => remove_password(&owner, PASSWORD).await,
                _ => {
                    let fields = [("current_password", PASSWORD), ("new_password", NEW)];
                    owner.act("/account/password", &fields).await;
                }
            }
        };
        let meanwhile = async {
            barrier.wait().await;
            let intruder = on_the_staff_firewall(&shop, "reader").await;
            barrier.wait().await;
            intruder
        };
        let ((), intruder) = tokio::join!(changing, meanwhile);
        let seen = intruder.get("/staff/who").await.text;
        assert_eq!(seen, "guest", "{change} {context}");
    }
}
