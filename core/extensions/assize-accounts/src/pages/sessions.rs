//! The browsers and the clients in which the user is logged in.

use serde_json::json;

use crate::request::{Message, Outcome, PageRequest, Reply};
use crate::texts::text;
use crate::time::rfc_3339;

pub(super) async fn show(request: &PageRequest) -> Outcome {
    let sessions = request.visit.sessions().await?.into_iter().map(|session| {
        json!({
            "id": session.id,
            "is_current": session.is_current,
            "began": rfc_3339(session.began),
            "last_used": rfc_3339(session.last_used),
            "address": session.address,
            "browser": session.browser,
            "method": session.method,
        })
    });
    Ok(Reply::Form(json!({ "sessions": Vec::from_iter(sessions) })))
}

/// Ends the session `id`, or without that field all other sessions.
pub(super) async fn submit(request: &PageRequest) -> Outcome {
    let done = match request.form.all("id").last() {
        Some(id) => request
            .visit
            .end_session(id)
            .await
            .map(|()| text::SESSION_ENDED)?,
        None => request
            .visit
            .end_other_sessions()
            .await
            .map(|()| text::OTHERS_LOGGED_OUT)?,
    };
    Ok(request.back_to_the_page(Message::new(text::SESSIONS_TITLE, done, None)))
}
