use assize::Token;
use assize::testing::logged_in;
use axum::body::Body;
use axum::http::Request;
use tower::ServiceExt;
use tutorial::security::Account;

const DRAFT: &str = "
    INSERT INTO accounts (name, email, password_hash) VALUES ('author', 'a@example.com', '');
    INSERT INTO posts (id, author, title) VALUES (1, 'author', 'Not ready')";

fn user(name: &str, role: &str) -> Token {
    Token::authenticated(Account {
        name: name.to_owned(),
        password_hash: String::new(),
        totp_secret: None,
        role: role.to_owned(),
    })
}

#[tokio::test]
async fn only_its_author_and_editors_see_a_draft() -> Result<(), assize::BoxError> {
    let pool = sqlx::SqlitePool::connect("sqlite::memory:").await?;
    let app = tutorial::app(pool.clone()).await?;
    sqlx::raw_sql(DRAFT).execute(&pool).await?;

    for (token, status) in [
        (user("author", "ROLE_USER"), 200),
        (user("editor", "ROLE_EDITOR"), 200),
        (user("reader", "ROLE_USER"), 403),
        (Token::anonymous(), 302),
    ] {
        let request = Request::get("/posts/1").body(Body::empty())?;
        let response = app.clone().oneshot(logged_in(request, token)).await?;
        assert_eq!(response.status(), status);
    }
    Ok(())
}
