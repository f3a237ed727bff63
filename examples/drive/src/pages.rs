use assize::BoxError;
use assize::integration::axum::routing::{Routes, get};
use assize::integration::axum::{CurrentUser, FromPath, Granted};
use assize::prelude::*;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::response::{Html, Redirect, Result};
use minijinja::{Environment, Value, context};
use serde::Deserialize;
use sqlx::{QueryBuilder, SqlitePool};

use crate::model::{Account, Document};
use crate::voters::DocumentVoter;

const PAGE_SIZE: usize = 20;

pub fn routes() -> Routes<SqlitePool> {
    Routes::new()
        .route("/", get(list).checked_by_handler())
        .route("/documents/{id}", get(show))
        .route("/documents/{id}/access", get(access))
        .route("/links/{secret}", get(open_link))
}

impl FromPath<SqlitePool> for Document {
    type Key = i64;

    async fn find(id: i64, pool: &SqlitePool) -> Result<Option<Self>, BoxError> {
        let query = sqlx::query_as("SELECT * FROM documents WHERE id = ?");
        Ok(query.bind(id).fetch_optional(pool).await?)
    }
}

#[derive(Granted)]
#[granted(DocumentVoter::READ, hide)]
struct Readable(Document);

#[derive(Granted)]
#[granted(DocumentVoter::MANAGE, hide_unless = DocumentVoter::READ)]
struct Managed(Document);

/// A page starts after this id.
#[derive(Deserialize)]
struct After {
    #[serde(default)]
    after: i64,
}

fn failed(error: impl std::fmt::Display) -> StatusCode {
    eprintln!("{error}");
    StatusCode::INTERNAL_SERVER_ERROR
}

fn render(template: &str, values: Value) -> Result<Html<String>> {
    let mut templates = Environment::new();
    let layout = templates.add_template("layout.html", include_str!("../templates/layout.html"));
    let page = layout.and_then(|()| templates.render_named_str("page.html", template, values));
    Ok(Html(page.map_err(failed)?))
}

async fn list(
    security: Security,
    Query(page): Query<After>,
    State(pool): State<SqlitePool>,
) -> Result<Html<String>> {
    let mut query = QueryBuilder::new("SELECT * FROM documents WHERE ");
    security
        .granted_rows::<Document>(DocumentVoter::READ)
        .await?
        .push_to(&mut query)?;
    query
        .push(" AND id > ")
        .push_bind(page.after)
        .push(format!(" ORDER BY id LIMIT {PAGE_SIZE}"));
    let documents: Vec<Document> = query
        .build_query_as()
        .fetch_all(&pool)
        .await
        .map_err(failed)?;
    let next = documents.get(PAGE_SIZE - 1).map(|last| last.id);
    let documents = Vec::from_iter(
        documents
            .into_iter()
            .map(|it| context! { id => it.id, title => it.title }),
    );
    render(
        include_str!("../templates/list.html"),
        context! { documents, next },
    )
}

async fn show(Readable(document): Readable, security: Security) -> Result<Html<String>> {
    let may_manage = security
        .is_granted_async(DocumentVoter::MANAGE, &document)
        .await;
    let values = context! { id => document.id, title => document.title, may_manage };
    render(include_str!("../templates/document.html"), values)
}

/// Lists who can read a document, and why. One query finds the readers, but explaining each takes
/// two more, so the page is kept short.
async fn access(
    Managed(document): Managed,
    security: Security,
    Query(page): Query<After>,
    State(pool): State<SqlitePool>,
) -> Result<Html<String>> {
    let authorizer = security.authorizer();
    let mut query = QueryBuilder::new("SELECT * FROM accounts WHERE ");
    authorizer
        .who_can::<Account, _>(DocumentVoter::READ, &document)
        .await?
        .push_to(&mut query)?;
    query
        .push(" AND id > ")
        .push_bind(page.after)
        .push(format!(" ORDER BY id LIMIT {PAGE_SIZE}"));
    let accounts: Vec<Account> = query
        .build_query_as()
        .fetch_all(&pool)
        .await
        .map_err(failed)?;
    let (next, mut readers) = (accounts.get(PAGE_SIZE - 1).map(|last| last.id), Vec::new());
    for account in accounts {
        let name = account.name.clone();
        let reader = authorizer.security(Token::offline(account));
        let decision = reader.decide_async(DocumentVoter::READ, &document).await;
        let path = decision.votes().iter().find_map(|vote| vote.explanation());
        readers.push(context! { name, path => path.map(|it| it.trim_end_matches(", you")) });
    }
    render(
        include_str!("../templates/access.html"),
        context! { title => document.title, readers, next },
    )
}

/// Records that the user holds a sharing link. `DocumentVoter` checks the link's expiry on each
/// access, so this handler does not.
async fn open_link(
    CurrentUser(user): CurrentUser<Account>,
    Path(secret): Path<String>,
    State(pool): State<SqlitePool>,
) -> Result<Redirect> {
    let find = sqlx::query_as("SELECT id, document_id FROM links WHERE secret = ?");
    let link: Option<(i64, i64)> = find
        .bind(secret)
        .fetch_optional(&pool)
        .await
        .map_err(failed)?;
    let (link, document) = link.ok_or(StatusCode::NOT_FOUND)?;
    let hold = sqlx::query("INSERT INTO link_holders VALUES (?, ?) ON CONFLICT DO NOTHING");
    hold.bind(link)
        .bind(user.id)
        .execute(&pool)
        .await
        .map_err(failed)?;
    Ok(Redirect::to(&format!("/documents/{document}")))
}
