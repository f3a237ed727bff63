//! The JSON API. Each item comes with what the user may do with it.

use assize::integration::axum::routing::{Routes, get, post};
use assize::integration::axum::{CurrentUser, Granted};
use assize::prelude::*;
use assize::{Permissions, TypeOf};
use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::Result;
use serde::{Deserialize, Serialize};

use crate::database::Database;
use crate::model::{Account, Board, Thread};
use crate::voters::{BoardVoter, ThreadVoter};

pub fn routes() -> Routes<Database> {
    Routes::new()
        .route("/boards", post(create_board))
        .route("/boards/permissions", get(permissions_on_boards))
        .route("/boards/{id}/threads", post(create_thread))
        .route("/threads", get(list).checked_by_handler())
        .route("/threads/{id}", get(show).put(rename))
}

#[derive(Granted)]
#[granted(ThreadVoter::READ, hide)]
struct Readable(Thread);

#[derive(Granted)]
#[granted(ThreadVoter::EDIT, hide_unless = ThreadVoter::READ)]
struct Editable(Thread);

#[derive(Granted)]
#[granted(BoardVoter::POST, hide_unless = BoardVoter::READ)]
struct OpenForPosts(Board);

#[derive(Serialize)]
struct Listed {
    #[serde(flatten)]
    thread: Thread,
    can: Permissions,
}

#[derive(Deserialize)]
struct Titled {
    title: String,
}

fn unavailable(error: sqlx::Error) -> StatusCode {
    eprintln!("{error}");
    StatusCode::SERVICE_UNAVAILABLE
}

async fn list(
    security: Security,
    CurrentUser(user): CurrentUser<Account>,
    State(database): State<Database>,
) -> Result<Json<Vec<Listed>>> {
    let query = sqlx::query_as(
        "SELECT t.*, site_id, name, is_private FROM threads t JOIN boards b ON b.id = board_id
         WHERE site_id = ? ORDER BY t.id",
    );
    let threads: Vec<Thread> = query
        .bind(user.site_id)
        .fetch_all(database.pool())
        .await
        .map_err(unavailable)?;

    // The permissions reuse what the filter has loaded.
    let security = security.cached();
    let visible = security
        .try_filter_async(ThreadVoter::READ, threads)
        .await?;
    let permissions = security.permissions_of_each(&visible).await?;
    Ok(Json(
        visible
            .into_iter()
            .zip(permissions)
            .map(|(thread, can)| Listed { thread, can })
            .collect(),
    ))
}

async fn show(security: Security, Readable(thread): Readable) -> Result<Json<Listed>> {
    Ok(Json(Listed {
        can: security.permissions_async(&thread).await?,
        thread,
    }))
}

async fn rename(
    Editable(thread): Editable,
    State(database): State<Database>,
    Json(new): Json<Titled>,
) -> Result<StatusCode> {
    let query = sqlx::query("UPDATE threads SET title = ? WHERE id = ?")
        .bind(new.title)
        .bind(thread.id);
    query.execute(database.pool()).await.map_err(unavailable)?;
    Ok(StatusCode::NO_CONTENT)
}

async fn create_thread(
    OpenForPosts(board): OpenForPosts,
    CurrentUser(user): CurrentUser<Account>,
    State(database): State<Database>,
    Json(new): Json<Titled>,
) -> Result<StatusCode> {
    let query = sqlx::query("INSERT INTO threads (board_id, author_id, title) VALUES (?, ?, ?)");
    query
        .bind(board.id)
        .bind(user.id)
        .bind(new.title)
        .execute(database.pool())
        .await
        .map_err(unavailable)?;
    Ok(StatusCode::CREATED)
}

async fn permissions_on_boards(security: Security) -> Result<Json<Permissions>> {
    Ok(Json(security.permissions(&TypeOf::<Board>::new())?))
}

#[is_granted(BoardVoter::CREATE, subject_type = Board)]
async fn create_board(
    CurrentUser(user): CurrentUser<Account>,
    State(database): State<Database>,
    Json(new): Json<Titled>,
) -> Result<StatusCode, StatusCode> {
    let query = sqlx::query("INSERT INTO boards (site_id, name, is_private) VALUES (?, ?, FALSE)");
    query
        .bind(user.site_id)
        .bind(new.title)
        .execute(database.pool())
        .await
        .map_err(unavailable)?;
    Ok(StatusCode::CREATED)
}
