//! Notes that only their owner sees.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use assize::authentication::MemoryUser;
use assize::integration::axum::CurrentUser;
use assize::prelude::*;
use assize_utoipa::{OpenApiRoutes, routes};
use axum::Json;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

#[derive(Clone, Subject, Serialize, ToSchema)]
struct Note {
    owner: String,
    text: String,
}

#[voter(attrs = ["VIEW"], subject = Note)]
struct NoteVoter;

impl NoteVoter {
    fn can_view(&self, user: &MemoryUser, note: &Note) -> bool {
        user.identifier() == note.owner
    }
}

#[derive(Clone)]
struct Notes(Arc<Mutex<Vec<Note>>>);

impl Notes {
    fn lock(&self) -> MutexGuard<'_, Vec<Note>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) fn routes() -> OpenApiRoutes {
    let note = |owner: &str, text: &str| Note {
        owner: owner.to_owned(),
        text: text.to_owned(),
    };
    let notes = vec![
        note("author", "Finish the draft."),
        note("reader", "Ask for the draft."),
    ];
    OpenApiRoutes::new()
        .routes(routes!(count_notes).public())
        .routes(routes!(list_notes, show_note).scope("notes:read"))
        .routes(routes!(add_note).scope("notes:write"))
        .with_state(Notes(Arc::new(Mutex::new(notes))))
}

/// How many notes there are in all.
#[utoipa::path(get, path = "/count", responses((status = 200, description = "The number", body = usize)))]
async fn count_notes(State(notes): State<Notes>) -> Json<usize> {
    Json(notes.lock().len())
}

/// Your notes.
#[utoipa::path(get, path = "/notes", responses((status = 200, description = "The notes", body = [Note])))]
async fn list_notes(security: Security, State(notes): State<Notes>) -> Json<Vec<Note>> {
    let notes = notes.lock();
    let own = security.filter(NoteVoter::VIEW, &*notes);
    Json(own.into_iter().cloned().collect())
}

/// One of your notes.
#[utoipa::path(get, path = "/notes/{index}", params(("index" = usize, Path)), responses(
    (status = 200, description = "The note", body = Note),
    (status = 404, description = "There is no such note."),
))]
async fn show_note(
    security: Security,
    State(notes): State<Notes>,
    Path(index): Path<usize>,
) -> axum::response::Result<Json<Note>> {
    let note = notes.lock().get(index).cloned();
    let note = note.ok_or(StatusCode::NOT_FOUND)?;
    security.deny_unless_granted(NoteVoter::VIEW, &note)?;
    Ok(Json(note))
}

#[derive(Deserialize, ToSchema)]
struct NewNote {
    text: String,
}

/// Adds a note.
#[utoipa::path(post, path = "/notes", request_body = NewNote, responses((status = 201, description = "It was added.")))]
async fn add_note(
    user: CurrentUser<MemoryUser>,
    State(notes): State<Notes>,
    Json(NewNote { text }): Json<NewNote>,
) -> StatusCode {
    let owner = user.identifier();
    notes.lock().push(Note { owner, text });
    StatusCode::CREATED
}
