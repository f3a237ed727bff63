//! Holds `docs/tutorial.md` to this program. `tests/packaging.sh` builds each of its steps.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use assize_tests::assert_contains;
use assize_tests::client::Client;
use tutorial::security::Account;

const PAGE: &str = include_str!("../../../docs/tutorial.md");

/// The last text that the page gives for each file. The line before a block ends with its name.
fn files_of_the_page() -> BTreeMap<String, String> {
    let parts = Vec::from_iter(PAGE.split("```"));
    let mut files = BTreeMap::new();
    for pair in parts.chunks_exact(2) {
        let (language, code) = pair[1].split_once('\n').unwrap();
        if ["html", "rust", "sql"].contains(&language) {
            let sentence = pair[0].trim_end().strip_suffix("`:");
            let sentence = sentence.unwrap_or_else(|| panic!("no file is named for:\n{code}"));
            let path = sentence.rsplit('`').next().unwrap();
            files.insert(path.to_owned(), code.to_owned());
        }
    }
    files
}

#[test]
fn the_page_shows_exactly_the_programs_files() {
    let (root, page) = (Path::new(env!("CARGO_MANIFEST_DIR")), files_of_the_page());
    let sources = fs::read_dir(root.join("src")).unwrap();
    let sources = sources.map(|file| format!("src/{}", file.unwrap().file_name().display()));
    let mut paths = Vec::from_iter(sources.chain(["tests/access.rs".to_owned()]));
    paths.sort();
    assert_eq!(Vec::from_iter(page.keys().cloned()), paths);
    for (path, code) in page {
        assert_eq!(
            code,
            fs::read_to_string(root.join(&path)).unwrap(),
            "{path}"
        );
    }
}

#[test]
fn it_is_short_and_the_makers_write_its_set_up() {
    let files = files_of_the_page();
    let own = files.iter().filter(|(path, _)| path.starts_with("src/"));
    let lines = own.flat_map(|(_, code)| code.lines());
    assert!(lines.count() < 200);
    assert_eq!(
        files["src/security.rs"],
        include_str!("../../../core/makers/accounts/security.rs")
    );
    assert!(
        files["src/schema.sql"]
            .starts_with(include_str!("../../../core/makers/accounts/accounts.sql"))
    );
}

/// `tests/packaging.sh` registers through the same set-up, and reads the mail that it prints.
#[tokio::test]
async fn each_step_shows_what_the_page_says() {
    let pool = sqlx::SqlitePool::connect("sqlite::memory:").await.unwrap();
    let app = tutorial::app(pool.clone()).await.unwrap();
    let hash = assize_tests::accounts::hashers()
        .hash::<Account>("a long password")
        .await
        .unwrap();
    let [author, reader, guest] = [(); 3].map(|()| Client::new(&app));
    for (client, name) in [(&author, "author"), (&reader, "reader")] {
        let insert = "INSERT INTO accounts (name, email, password_hash) VALUES (?1, ?1 || '@example.com', ?2)";
        sqlx::query(insert)
            .bind(name)
            .bind(&hash)
            .execute(&pool)
            .await
            .unwrap();
        let login = [("_username", name), ("_password", "a long password")];
        assert_eq!(
            client.fill_in("/login", "/login", &login).await.brief(),
            "302 /"
        );
    }
    for link in ["Create an account", "Forgot your password?"] {
        assert_contains(guest.get("/login").await.text, link);
    }
    assert_contains(author.get("/account").await.text, "Authenticator app");

    let post = async |client: &Client, path| {
        let page = client.get("/").await;
        client
            .post(
                path,
                &[("title", "<b>"), ("_csrf_token", page.csrf_token(1))],
            )
            .await
            .brief()
    };
    assert_eq!(post(&author, "/posts").await, "303 /");
    assert_eq!(post(&reader, "/posts/1/publish").await, "403");
    assert_eq!(reader.get("/posts/1").await.brief(), "403");
    assert_eq!(reader.get("/posts/2").await.brief(), "404");
    assert_eq!(guest.get("/posts/1").await.brief(), "302 /login");
    assert_contains(author.get("/").await.text, "&lt;b&gt;");
    assert!(!reader.get("/").await.text.contains("/posts/1"));

    assert_eq!(post(&author, "/posts/1/publish").await, "303 /");
    assert_contains(guest.get("/posts/1").await.text, "by author");
    assert_contains(guest.get("/").await.text, "/posts/1");
}
