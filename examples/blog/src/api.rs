//! The same voters, behind the stateless firewall.

use std::sync::Arc;

use assize::{Security, is_granted};
use axum::Json;
use axum::extract::{Query, State};

use crate::App;
use crate::error::AppError;
use crate::model::Post;
use crate::posts::Paging;
use crate::voters::PostVoter;

const PAGE_SIZE: u64 = 100;

pub(crate) async fn list(
    State(app): State<Arc<App>>,
    security: Security,
    Query(paging): Query<Paging>,
) -> Result<Json<Vec<Post>>, AppError> {
    let visible = security.condition::<Post>(PostVoter::VIEW)?;
    Ok(Json(
        app.database
            .posts(visible, PAGE_SIZE, (paging.number() - 1) * PAGE_SIZE)
            .await?,
    ))
}

#[is_granted(PostVoter::VIEW, subject = post)]
pub(crate) async fn show(post: Post) -> Result<Json<Post>, AppError> {
    Ok(Json(post))
}
