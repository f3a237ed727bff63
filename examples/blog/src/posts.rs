use std::sync::Arc;

use assize::integration::minijinja::subject;
use assize::{Security, is_granted};
use axum::Form;
use axum::extract::{FromRequestParts, Path};
use axum::http::request::Parts;
use axum::response::{IntoResponse, Redirect};
use minijinja::context;
use serde::Deserialize;

use crate::App;
use crate::error::AppError;
use crate::model::Post;
use crate::page::{Page, Reply};
use crate::voters::PostVoter;

/// Loading the post as a parameter lets a guard name it as its subject.
impl FromRequestParts<Arc<App>> for Post {
    type Rejection = AppError;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self, AppError> {
        let Path(id) = Path::from_request_parts(parts, app)
            .await
            .map_err(|_| AppError::NotFound)?;
        app.database.post(id).await?.ok_or(AppError::NotFound)
    }
}

pub(crate) async fn list(page: Page, security: Security) -> Reply {
    let posts = security.filter(PostVoter::VIEW, page.app.database.posts().await?);
    page.render(
        "posts.html",
        context! { posts => Vec::from_iter(posts.into_iter().map(subject)) },
    )
    .await
}

#[is_granted(PostVoter::VIEW, subject = post)]
pub(crate) async fn show(page: Page, post: Post) -> Reply {
    page.render("post.html", context! { post => subject(post) })
        .await
}

#[is_granted(PostVoter::EDIT, subject = post)]
pub(crate) async fn edit_form(page: Page, post: Post) -> Reply {
    page.render("edit.html", context! { post => subject(post) })
        .await
}

#[derive(Deserialize)]
pub(crate) struct Edit {
    #[serde(rename = "_csrf_token", default)]
    csrf_token: String,
    title: String,
    body: String,
}

#[is_granted(PostVoter::EDIT, subject = post)]
pub(crate) async fn edit(page: Page, post: Post, Form(edit): Form<Edit>) -> Reply {
    page.visit
        .check_csrf_token("edit", &edit.csrf_token)
        .await?;
    let post = Post {
        title: edit.title,
        body: edit.body,
        ..post
    };
    if post.title.trim().is_empty()
        || post.title.chars().count() > 200
        || post.title.contains('\0')
        || post.body.contains('\0')
    {
        return page
            .reject(
                "edit.html",
                "A post needs plain text, and a title of up to 200 characters.",
                context! { post => subject(post) },
            )
            .await;
    }
    page.app
        .database
        .update_post(post.id, &post.title, &post.body)
        .await?;
    Ok(Redirect::to(&format!("/posts/{}", post.id)).into_response())
}

#[is_granted("SUBSCRIPTION_PREMIUM")]
pub(crate) async fn premium(page: Page) -> Reply {
    page.message(
        "Premium",
        "Thank you for subscribing. A voter found your plan in the database.",
    )
    .await
}
