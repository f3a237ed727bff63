//! Holds `docs/tutorial.md` to this program. `tests/packaging.sh` builds each of its steps.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use assize_tests::assert_contains;
use assize_tests::client::Client;

const PAGE: &str = include_str!("../../../docs/tutorial.md");

/// The last text that the page gives for each file. The line before a block ends with its name.
fn files_of_the_page() -> BTreeMap<String, String> {
    let parts = Vec::from_iter(PAGE.split("```"));
    let mut files = BTreeMap::new();
    for pair in parts.chunks_exact(2) {
        let (language, code) = pair[1].split_once('\n').unwrap();
        if ["rust", "sql"].contains(&language) {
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

async fn register(client: &Client, name: &str) -> String {
    let fields = [("name", name), ("password", "a long password")];
    let answer = client.fill_in("/register", "/register", &fields).await;
    answer.brief()
}

#[tokio::test]
async fn each_step_shows_what_the_page_says() {
    let pool = sqlx::SqlitePool::connect("sqlite::memory:").await.unwrap();
    let app = tutorial::app(pool).await.unwrap();
    let [author, reader, guest] = [(); 3].map(|()| Client::new(&app));
    let login = [("_username", "author"), ("_password", "a long password")];
    author.fill_in("/login", "/login_check", &login).await;
    assert_contains(author.get("/login").await.text, "Invalid credentials.");

    assert_eq!(register(&author, "author").await, "303 /");
    assert_contains(register(&reader, "AUTHOR").await, "That name is taken.");
    assert_eq!(register(&reader, "reader").await, "303 /");
    assert_contains(author.get("/").await.text, "Logged in as author.");
    author.fill_in("/", "/logout", &[]).await;
    assert_eq!(author.get("/write").await.brief(), "302 /login");
    let back = author.fill_in("/login", "/login_check", &login).await;
    assert_eq!(back.brief(), "302 /write");

    let publish = async |client: &Client| {
        let form = client.get("/write").await;
        let token = [("_csrf_token", form.csrf_token(1))];
        client.post("/posts/1/publish", &token).await.brief()
    };
    let form = author.get("/write").await;
    let fields = [("title", "<b>"), ("_csrf_token", form.csrf_token(1))];
    assert_eq!(author.post("/write", &fields).await.brief(), "303 /posts/1");
    assert_eq!(publish(&reader).await, "403");
    assert_eq!(reader.get("/posts/1").await.brief(), "403");
    assert_eq!(reader.get("/posts/2").await.brief(), "404");
    assert_eq!(guest.get("/posts/1").await.brief(), "302 /login");
    assert_contains(author.get("/").await.text, "&lt;b&gt;");
    assert!(!reader.get("/").await.text.contains("/posts/1"));

    assert_eq!(publish(&author).await, "303 /posts/1");
    assert_contains(guest.get("/posts/1").await.text, "Published by author");
    assert_contains(guest.get("/").await.text, "/posts/1");
}
