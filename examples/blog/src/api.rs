//! The same voters, behind the stateless firewall.

use std::sync::Arc;

use assize::{Security, is_granted};
use axum::Json;
use axum::extract::State;

use crate::App;
use crate::error::AppError;
use crate::model::Post;
use crate::voters::PostVoter;

pub(crate) async fn list(
    State(app): State<Arc<App>>,
    security: Security,
) -> Result<Json<Vec<Post>>, AppError> {
    Ok(Json(
        security
            .filter(PostVoter::VIEW, app.database.posts().await?)
            .into_iter()
            .collect(),
    ))
}

#[is_granted(PostVoter::VIEW, subject = post)]
pub(crate) async fn show(post: Post) -> Result<Json<Post>, AppError> {
    Ok(Json(post))
}
