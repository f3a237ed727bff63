use std::sync::Arc;

use assize::prelude::*;
use assize::{Cause, async_trait};
use assize_tests::{Post, login, now, post_by};
use axum::Json;

use crate::app::{PostVoter, Role, builder, user, with};

type Guarded<T = ()> = Result<T, AccessDenied>;

/// Calls a guarded function as the post's author, who passes, and as a reader, who does not.
#[track_caller]
fn admits_only_the_author<T>(call: impl Fn(&Security, Post) -> Guarded<T>) {
    assert_eq!(
        call(&user("author"), post_by("author"))
            .err()
            .map(|denied| denied.to_string()),
        None
    );
    assert_eq!(
        call(&user("reader"), post_by("author"))
            .err()
            .map(|denied| denied.cause()),
        Some(Cause::Denied)
    );
}

#[test]
fn the_check_runs_before_the_body() {
    #[is_granted("EDIT", subject = post, message = "Not yours.", status = 404)]
    fn hide(security: &Security, post: &mut Post) -> Guarded {
        post.private = true;
        Ok(())
    }

    let mut post = post_by("author");
    let denied = hide(&user("reader"), &mut post).unwrap_err();
    assert!(!post.private);
    assert_eq!(
        (denied.message(), denied.status()),
        (Some("Not yours."), Some(404))
    );
    assert_eq!(
        (denied.to_string().as_str(), denied.reason()),
        ("Not yours.", Some("authors and editors only"))
    );
    hide(&user("author"), &mut post).unwrap();
    assert!(post.private);
}

#[test]
fn subjects_of_every_shape() {
    #[is_granted(PostVoter::EDIT, subject = post)]
    fn by_value(security: Security, post: Post) -> Guarded<Post> {
        Ok(post)
    }
    #[is_granted("EDIT", subject = post)]
    fn generic<P: Subject>(_security: &Security, post: P) -> Guarded {
        Ok(())
    }
    #[is_granted("EDIT", subject = post)]
    async fn by_pattern(_: &Security, Json(post): Json<Arc<Post>>) -> Guarded {
        Ok(())
    }

    admits_only_the_author(|security, post| by_value(security.clone(), post));
    admits_only_the_author(|security, post| generic(security, Box::new(post)));
    admits_only_the_author(|security, post| now(by_pattern(security, Json(Arc::new(post)))));
}

#[test]
fn a_given_security_wins_over_the_ambient_one() {
    #[is_granted("EDIT", subject = post, security = chosen)]
    fn edit(_other: &Security, chosen: Arc<Security>, post: &Post) -> Guarded {
        Ok(())
    }

    let root = user("root");
    admits_only_the_author(|security, post| {
        root.sync_scope(|| edit(&root, Arc::new(security.clone()), &post))
    });
}

#[test]
fn any_needs_one_member_and_all_needs_each() {
    #[is_granted(any(Role::SuperAdmin, PostVoter::EDIT), subject = post)]
    fn either(_: &Security, post: &Post) -> Guarded {
        Ok(())
    }
    #[is_granted(all("EDIT", "SUBSCRIPTION_GOLD"), subject = post)]
    async fn both(_: &Security, post: &Post) -> Guarded {
        Ok(())
    }

    admits_only_the_author(|security, post| either(security, &post));
    let denied = either(&user("reader"), &post_by("author")).unwrap_err();
    assert_eq!(
        denied.to_string(),
        "access denied: needs \"ROLE_SUPER_ADMIN\" or \"EDIT\""
    );

    let runtime = tokio::runtime::Builder::new_current_thread()
        .build()
        .unwrap();
    let passes = |name, author| {
        runtime
            .block_on(both(&user(name), &post_by(author)))
            .is_ok()
    };
    assert!(passes("subscriber", "subscriber"));
    assert!(!passes("subscriber", "author"));
    assert!(!passes("author", "author"));
}

struct Desk {
    security: Security,
    post: Post,
}

#[is_granted("IS_AUTHENTICATED", security = self.security, status = 401)]
impl Desk {
    #[is_granted(skip)]
    fn new(security: &Security, post: Post) -> Self {
        Self {
            security: security.clone(),
            post,
        }
    }

    fn author(&self) -> Guarded<&str> {
        Ok(&self.post.author)
    }

    #[is_granted("VIEW", subject = self.post, security = self.security, status = 404)]
    #[is_granted("EDIT", subject = self.post, security = self.security, status = 403)]
    fn edit(&mut self) -> Guarded {
        Ok(())
    }
}

#[test]
fn a_guard_on_an_impl_covers_each_function_and_stacked_guards_run_top_down() {
    let status = |security: Security, private| {
        let mut desk = Desk::new(
            &security,
            Post {
                private,
                ..post_by("author")
            },
        );
        desk.edit().err().and_then(|denied| denied.status())
    };
    assert_eq!(status(with(Token::anonymous()), true), Some(401));
    assert_eq!(status(user("reader"), true), Some(404));
    assert_eq!(status(user("reader"), false), Some(403));
    assert_eq!(status(user("author"), true), None);

    assert!(
        Desk::new(&user("reader"), post_by("author"))
            .author()
            .is_ok()
    );
    assert!(
        Desk::new(&with(Token::anonymous()), post_by("author"))
            .author()
            .is_err()
    );
}

#[is_granted("ROLE_EDITOR")]
mod newsroom {
    use super::{Guarded, is_granted};

    #[is_granted(skip)]
    pub(super) fn opening_hours() -> u8 {
        9
    }

    pub(super) mod archive {
        pub(crate) struct Shelf;

        impl Shelf {
            pub(crate) fn read() -> super::Guarded {
                Ok(())
            }
        }
    }
}

#[test]
fn a_guard_on_a_module_reaches_nested_items() {
    assert_eq!(newsroom::opening_hours(), 9);
    assert!(
        with(login("editor", &["ROLE_EDITOR"]))
            .sync_scope(newsroom::archive::Shelf::read)
            .is_ok()
    );
    assert!(
        user("reader")
            .sync_scope(newsroom::archive::Shelf::read)
            .is_err()
    );
}

#[async_trait]
trait Editing: Sync {
    async fn edit(&self, post: Json<Post>) -> Guarded;

    #[is_granted("EDIT", subject = post)]
    async fn by_default(&self, security: &Security, post: &Post) -> Guarded {
        Ok(())
    }
}

struct GuardAbove(Security);

#[is_granted("EDIT", subject = post, security = self.0)]
#[async_trait]
impl Editing for GuardAbove {
    async fn edit(&self, Json(post): Json<Post>) -> Guarded {
        Ok(())
    }
}

struct GuardBelow(Security);

#[async_trait]
#[is_granted("EDIT", subject = post, security = self.0)]
impl Editing for GuardBelow {
    async fn edit(&self, Json(post): Json<Post>) -> Guarded {
        Ok(())
    }
}

struct InstrumentedFirst(Security);

#[async_trait]
impl Editing for InstrumentedFirst {
    #[tracing::instrument(skip_all)]
    #[is_granted("EDIT", subject = post, security = self.0)]
    async fn edit(&self, Json(post): Json<Post>) -> Guarded {
        Ok(())
    }
}

struct InstrumentedLast(Security);

#[async_trait]
impl Editing for InstrumentedLast {
    #[is_granted("EDIT", subject = post, security = self.0)]
    #[tracing::instrument(skip_all, err)]
    async fn edit(&self, Json(post): Json<Post>) -> Guarded {
        Ok(())
    }
}

#[test]
fn guards_work_with_async_trait_in_either_order() {
    admits_only_the_author(|security, post| now(GuardAbove(security.clone()).edit(Json(post))));
    admits_only_the_author(|security, post| now(GuardBelow(security.clone()).edit(Json(post))));
    admits_only_the_author(|security, post| {
        now(InstrumentedFirst(security.clone()).edit(Json(post)))
    });
    admits_only_the_author(|security, post| {
        now(InstrumentedLast(security.clone()).edit(Json(post)))
    });
    admits_only_the_author(|security, post| {
        now(GuardAbove(user("root")).by_default(security, &post))
    });
}

struct HttpError(AccessDenied);

impl From<AccessDenied> for HttpError {
    fn from(denied: AccessDenied) -> Self {
        Self(denied)
    }
}

impl axum::response::IntoResponse for HttpError {
    fn into_response(self) -> axum::response::Response {
        axum::http::StatusCode::FORBIDDEN.into_response()
    }
}

#[test]
fn guards_work_with_instrument_and_debug_handler_in_either_order() {
    use axum::Extension;

    #[tracing::instrument(skip_all)]
    #[axum::debug_handler]
    #[is_granted("EDIT", subject = post)]
    async fn guard_last(Extension(post): Extension<Post>) -> Result<(), HttpError> {
        Ok(())
    }
    #[is_granted("EDIT", subject = post)]
    #[axum::debug_handler]
    #[tracing::instrument(skip_all)]
    async fn guard_first(Extension(post): Extension<Post>) -> Result<(), HttpError> {
        Ok(())
    }

    admits_only_the_author(|security, post| {
        now(security.scope(guard_last(Extension(post)))).map_err(|error| error.0)
    });
    admits_only_the_author(|security, post| {
        now(security.scope(guard_first(Extension(post)))).map_err(|error| error.0)
    });
}

#[test]
fn guards_are_listed() {
    let authorizer = builder().build().unwrap();
    let either = authorizer
        .guards()
        .find(|guard| guard.function() == "either")
        .unwrap();
    assert_eq!(either.attributes(), ["ROLE_SUPER_ADMIN", "EDIT"]);
    assert_eq!((either.module(), either.file()), (module_path!(), file!()));
    assert!(
        authorizer
            .guards()
            .all(|guard| guard.function() != "opening_hours")
    );
}
