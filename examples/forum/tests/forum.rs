use assize_tests::client::{Answer, Client};
use forum::Database;
use serde_json::{Value, json};

struct Forum(Client, Database);

impl Forum {
    async fn start() -> Self {
        let database = Database::with_sample_data().await.unwrap();
        Self(
            Client::new(&forum::app(database.clone()).unwrap()),
            database,
        )
    }

    async fn send(&self, name: &str, method: &str, path: &str) -> Answer {
        let call = self.0.request(method, path).bearer(&format!("demo-{name}"));
        call.body("application/json", r#"{"title": "New"}"#).await
    }

    async fn get(&self, name: &str, path: &str) -> Value {
        serde_json::from_str(&self.send(name, "GET", path).await.text).unwrap()
    }

    async fn execute(&self, sql: &'static str) {
        sqlx::query(sql).execute(self.1.pool()).await.unwrap();
    }
}

#[tokio::test]
async fn five_hundred_threads_cost_one_query_for_each_loader() {
    let forum = Forum::start().await;
    let threads = forum.get("member", "/threads").await;
    // 25 public boards and two of the private ones, less one with a ban.
    assert_eq!(threads.as_array().unwrap().len(), 260);
    assert_eq!(threads[0]["can"], json!({ "EDIT": true, "READ": true }));
    assert_eq!(threads[259]["can"], json!({ "EDIT": false, "READ": true }));
    // The account, the threads, the bans, the memberships of private boards for the filter, and
    // those of public boards for the permissions.
    assert_eq!(forum.1.take_query_count(), 5);

    assert_eq!(
        forum
            .get("moderator", "/threads")
            .await
            .as_array()
            .unwrap()
            .len(),
        500
    );
    assert_eq!(forum.1.take_query_count(), 5);
}

#[tokio::test]
async fn an_outage_is_an_error_and_never_a_shorter_list() {
    let forum = Forum::start().await;
    forum.execute("DROP TABLE members").await;
    assert_eq!(forum.send("member", "GET", "/threads").await.status, 500);
    assert_eq!(forum.send("member", "GET", "/threads/2").await.status, 500);
}

#[tokio::test]
async fn a_private_board_a_ban_and_another_site_all_look_like_nothing() {
    let forum = Forum::start().await;
    let missing = forum.send("member", "GET", "/threads/999").await;
    for (name, path) in [
        ("member", "/threads/6"),
        ("member", "/threads/3"),
        ("outsider", "/threads/1"),
    ] {
        for method in ["GET", "PUT"] {
            let hidden = forum.send(name, method, path).await;
            assert_eq!(
                (hidden.status, &hidden.text),
                (404, &missing.text),
                "{name} {method} {path}"
            );
        }
    }
}

#[tokio::test]
async fn authors_and_moderators_edit_until_they_are_banned() {
    let forum = Forum::start().await;
    for (name, path, status) in [
        ("member", "/threads/1", 204),
        ("member", "/threads/51", 403),
        ("moderator", "/threads/1", 204),
    ] {
        assert_eq!(
            forum.send(name, "PUT", path).await.status,
            status,
            "{name} {path}"
        );
    }
    assert_eq!(forum.get("newcomer", "/threads/1").await["title"], "New");
    forum
        .execute("INSERT INTO bans VALUES (2, 1, 'spam')")
        .await;
    assert_eq!(forum.send("member", "PUT", "/threads/1").await.status, 404);
}

#[tokio::test]
async fn only_verified_accounts_create() {
    let forum = Forum::start().await;
    for (name, may_create, status) in [("member", true, 201), ("newcomer", false, 403)] {
        assert_eq!(
            forum.get(name, "/boards/permissions").await,
            json!({ "CREATE": may_create })
        );
        assert_eq!(forum.send(name, "POST", "/boards").await.status, status);
        assert_eq!(
            forum.send(name, "POST", "/boards/1/threads").await.status,
            status
        );
    }
    assert_eq!(forum.0.get("/threads").await.status, 401);
}

#[tokio::test]
async fn the_committed_report_is_current() {
    let layer = forum::layer(&Database::with_sample_data().await.unwrap()).unwrap();
    assize::testing::assert_report(
        &forum::routes().audit(&layer),
        include_str!("../security-report.txt"),
    );
}
