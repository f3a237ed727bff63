use std::num::NonZeroU32;
use std::sync::Arc;

use assize::integration::axum::CurrentUser;
use assize::integration::minijinja::subject;
use assize::{Security, is_granted};
use axum::Form;
use axum::extract::{FromRequestParts, Path, Query};
use axum::http::request::Parts;
use axum::response::{IntoResponse, Redirect};
use minijinja::context;
use minijinja::value::Serde;
use serde::Deserialize;

use crate::App;
use crate::error::AppError;
use crate::model::{Account, Post};
use crate::page::{Page, Reply};
use crate::voters::PostVoter;

const PAGE_SIZE: u64 = 5;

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

#[derive(Deserialize)]
pub(crate) struct Paging {
    page: Option<NonZeroU32>,
}

impl Paging {
    pub(crate) fn number(&self) -> u64 {
        self.page.map_or(1, |page| page.get().into())
    }
}

/// The voters' decision is the WHERE clause, so pages are full and the count is right.
pub(crate) async fn list(page: Page, security: Security, Query(paging): Query<Paging>) -> Reply {
    let (database, number) = (&page.app.database, paging.number());
    let visible = security.condition::<Post>(PostVoter::VIEW)?;
    let total = database.count_posts(visible.clone()).await?.unsigned_abs();
    let posts = database
        .posts(visible, PAGE_SIZE, (number - 1) * PAGE_SIZE)
        .await?;
    let posts = Vec::from_iter(posts.into_iter().map(subject));
    page.render(
        "posts.html",
        context! { posts, total, number, last => total.div_ceil(PAGE_SIZE).max(1) },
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
pub(crate) struct Draft {
    title: String,
    body: String,
    private: Option<String>,
}

/// The form with an error message if the post is invalid, or `None` if it can be stored.
async fn rejection(page: &Page, post: &Post) -> Option<Reply> {
    let is_sound = (1..=200).contains(&post.title.trim().chars().count())
        && !post.title.contains('\0')
        && !post.body.contains('\0');
    if is_sound {
        return None;
    }
    let error = "A post needs plain text, and a title of up to 200 characters.";
    Some(
        page.reject("edit.html", error, context! { post => Serde(post) })
            .await,
    )
}

fn to_the_post(page: &Page, id: i64) -> Reply {
    let prefix = page.visit.request().path_prefix();
    Ok(Redirect::to(&format!("{prefix}/posts/{id}")).into_response())
}

#[is_granted(PostVoter::EDIT, subject = post)]
pub(crate) async fn edit(page: Page, post: Post, Form(draft): Form<Draft>) -> Reply {
    let post = Post {
        title: draft.title,
        body: draft.body,
        ..post
    };
    if let Some(form) = rejection(&page, &post).await {
        return form;
    }
    page.app
        .database
        .update_post(post.id, &post.title, &post.body)
        .await?;
    to_the_post(&page, post.id)
}

pub(crate) async fn write_form(page: Page, _: CurrentUser<Account>) -> Reply {
    page.render("edit.html", context! { post => context! {} })
        .await
}

pub(crate) async fn write(
    page: Page,
    author: CurrentUser<Account>,
    Form(draft): Form<Draft>,
) -> Reply {
    let post = Post {
        id: 0,
        author: author.name.clone(),
        private: draft.private.is_some(),
        title: draft.title,
        body: draft.body,
    };
    if let Some(form) = rejection(&page, &post).await {
        return form;
    }
    // Keeps a double click from storing the post twice.
    page.visit
        .handle_once(format!("{post:?}").as_bytes())
        .await?;
    to_the_post(&page, page.app.database.add_post(&post).await?)
}

#[is_granted("SUBSCRIPTION_PREMIUM")]
pub(crate) async fn premium(page: Page) -> Reply {
    page.message(
        "Premium",
        "Thank you for subscribing. A voter found your plan in the database.",
    )
    .await
}
