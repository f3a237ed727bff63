use assize_tests::assert_contains;

use crate::process::{Blog, PASSWORD, submit};

#[tokio::test]
async fn each_account_opens_its_own_pages() {
    let blog = Blog::start(&[]);
    let paths = [
        "/",
        "/posts/1",
        "/posts/2",
        "/posts/1/edit",
        "/premium",
        "/account",
        "/account/password",
        "/admin",
        "/posts/99",
    ];
    for (name, statuses) in [
        ("suspended", [200, 200, 302, 302, 302, 302, 302, 302, 404]),
        ("author", [200, 200, 200, 200, 403, 200, 200, 403, 404]),
        ("reader", [200, 200, 403, 403, 200, 200, 200, 403, 404]),
        ("admin", [200, 200, 200, 200, 403, 200, 200, 200, 404]),
    ] {
        let client = blog.logged_in(name).await;
        for (path, status) in paths.into_iter().zip(statuses) {
            assert_eq!(client.get(path).await.status, status, "{name} at {path}");
        }
        let list = client.get("/").await.text;
        assert_eq!(
            (list.contains("A draft"), list.contains("/posts/1/edit")),
            (statuses[2] == 200, statuses[3] == 200)
        );
    }
}

#[tokio::test]
async fn the_api_takes_basic_or_a_key_and_no_session() {
    let blog = Blog::start(&[]);
    let client = blog.logged_in("author").await;
    let guest = client.get("/api/posts").await;
    assert_eq!(
        (guest.status, &guest.header("www-authenticate")[..5]),
        (401, "Basic")
    );
    assert_eq!(
        client
            .get("/api/posts/2")
            .basic("author", PASSWORD)
            .await
            .status,
        200
    );
    for (key, status) in [
        ("demo-key-author", 200),
        ("demo-key-reader", 403),
        ("demo-key-suspended", 401),
        ("other", 401),
    ] {
        assert_eq!(client.get("/api/posts/2").bearer(key).await.status, status);
    }
    let list = client
        .get("/api/posts")
        .bearer("demo-key-reader")
        .await
        .text;
    assert!(list.contains("Reading notes") && !list.contains("A draft"));
}

#[tokio::test]
async fn edits_need_a_token_and_stay_text() {
    let blog = Blog::start(&[]);
    let (client, markup) = (
        blog.logged_in("author").await,
        "\"></textarea><script>x</script>",
    );
    let fields = [("title", markup), ("body", markup)];
    assert_eq!(client.post("/posts/1/edit", &fields).await.status, 403);
    assert_eq!(
        submit(&client, "/posts/1/edit", "/posts/1/edit", &fields)
            .await
            .brief(),
        "303 /posts/1"
    );
    submit(
        &client,
        "/login",
        "/login",
        &[("_username", markup), ("_password", "x")],
    )
    .await;
    for path in ["/", "/posts/1", "/posts/1/edit", "/login"] {
        let page = client.get(path).await.text;
        assert_contains(&page, "&lt;script&gt;");
        assert!(!page.contains("<script>"));
    }
}

#[tokio::test]
async fn another_file_changes_the_rules() {
    let path = format!("{}/closed.yaml", env!("CARGO_TARGET_TMPDIR"));
    std::fs::write(
        &path,
        include_str!("../../security.yaml").to_owned()
            + "        - { path: ^/posts, roles: ROLE_USER }\n",
    )
    .unwrap();
    let blog = Blog::start(&["--config", &path]);
    assert_eq!(blog.client().get("/posts/1").await.brief(), "302 /login");
}

#[test]
fn the_console_lists_voters_and_guards() {
    let printed = |arguments: &[&str]| {
        let output = std::process::Command::new(env!("CARGO_BIN_EXE_blog"))
            .arg("security")
            .args(arguments)
            .output()
            .unwrap();
        String::from_utf8(output.stdout).unwrap()
    };
    assert_contains(printed(&["voters"]), "VIEW, EDIT");
    let guards: Vec<serde_json::Value> =
        serde_json::from_str(&printed(&["guards", "--json"])).unwrap();
    assert!(
        guards.iter().any(|guard| guard["function"] == "premium"
            && guard["attributes"][0] == "SUBSCRIPTION_PREMIUM")
    );
}

#[tokio::test]
async fn pages_are_full_and_counted_for_each_user() {
    let blog = Blog::start(&[]);
    for (name, total) in [("nobody", 7), ("author", 8), ("admin", 9)] {
        let client = blog.logged_in(name).await;
        for (page, posts) in [(1, 5), (2, total - 5), (u32::MAX, 0)] {
            let html = client.get(&format!("/?page={page}")).await.text;
            assert_contains(&html, &format!("of 2 · {total} posts"));
            assert_eq!(html.matches("<article").count(), posts);
        }
    }
    assert_eq!(
        (
            blog.client().get("/?page=0").await.status,
            blog.client().get("/_security").await.status
        ),
        (400, 404)
    );
}

#[tokio::test]
async fn recovery_codes_and_names_survive_an_upgrade_and_unverified_names_are_freed() {
    let folder = tempfile::tempdir().unwrap();
    let url = format!("sqlite:{}", folder.path().join("blog.db").display());
    drop(Blog::start(&["--database", &url]));
    let careful = assize::authentication::MemoryUser::new("careful");
    let old = "ALTER TABLE accounts DROP COLUMN generation;
        INSERT INTO accounts VALUES ('lost', 'lost@example.com', '', '[]', TRUE, FALSE, NULL);
        CREATE TABLE recovery_codes (account TEXT, hash TEXT); INSERT INTO recovery_codes VALUES ('careful', ?)";
    let hash = assize::http::RecoveryCodes::hash(&careful, "an-old-code");
    let pool = sqlx::SqlitePool::connect(&url).await.unwrap();
    sqlx::query(old).bind(hash).execute(&pool).await.unwrap();

    let blog = Blog::start(&["--database", &url]);
    let client = blog.logged_in("careful").await;
    submit(
        &client,
        "/2fa",
        "/2fa_check",
        &[("_auth_code", "an-old-code")],
    )
    .await;
    assert_eq!(client.get("/security/vault").await.status, 200);
    let fields = [
        ("name", "lost"),
        ("email", "lost@example.com"),
        ("password", PASSWORD),
    ];
    assert_eq!(
        submit(&blog.client(), "/register", "/register", &fields)
            .await
            .status,
        200
    );
}

#[tokio::test]
async fn deleted_demonstration_data_stays_deleted_after_a_restart() {
    let folder = tempfile::tempdir().unwrap();
    let url = format!("sqlite:{}", folder.path().join("blog.db").display());
    drop(Blog::start(&["--database", &url]));
    let pool = sqlx::SqlitePool::connect(&url).await.unwrap();
    let delete = "DELETE FROM posts; DELETE FROM accounts WHERE name = 'admin'";
    sqlx::raw_sql(delete).execute(&pool).await.unwrap();

    drop(Blog::start(&["--database", &url]));
    let select =
        "SELECT title FROM posts UNION SELECT name FROM accounts WHERE name IN ('admin', 'reader')";
    let found: Vec<String> = sqlx::query_scalar(select).fetch_all(&pool).await.unwrap();
    assert_eq!(found, ["reader"]);
}
