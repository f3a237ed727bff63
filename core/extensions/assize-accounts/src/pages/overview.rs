//! The page that leads to the others.

use serde_json::json;

use crate::request::{Outcome, PageRequest, Reply};

pub(super) async fn show(request: &PageRequest) -> Outcome {
    let (user, row) = (request.user()?, request.row().await?);
    Ok(Reply::Form(json!({
        "name": row.as_ref().map_or_else(|| user.identifier(), |row| row.name.clone()),
        "address": row.as_ref().and_then(|row| row.address.as_ref()),
        "is_impersonating": request.security.token().impersonator().is_some(),
        "links": [],
    })))
}
