//! Guards, extractors, access rules and the profiler.

use super::*;

#[is_granted(any("COMMENT", "READ"), subject = doc)]
async fn either(security: &Security, doc: &Doc) -> Result<(), AccessDenied> {
    Ok(())
}

#[is_granted(all("COMMENT", "READ"), subject = doc)]
async fn both(security: &Security, doc: &Doc) -> Result<(), AccessDenied> {
    Ok(())
}

#[is_granted(expr = "not is_granted('READ', object)", subject = doc)]
async fn unread(security: &Security, doc: &Doc) -> Result<(), AccessDenied> {
    Ok(())
}

#[tokio::test]
async fn guards_agree_with_checks() {
    let (pool, builder) = world().await;
    let builder = builder.voter(Read(readable)).voter(Comment(shared));
    let authorizer = builder.voter(Bans).voter(SameTenant).build().unwrap();
    for id in 1..=5 {
        let security = user(&authorizer, id);
        for doc in docs() {
            let read = security.is_granted_async("READ", &doc).await;
            let comment = security.is_granted_async("COMMENT", &doc).await;
            assert_eq!(either(&security, &doc).await.is_ok(), read || comment);
            assert_eq!(both(&security, &doc).await.is_ok(), read && comment);
            let answer = unread(&security, &doc).await;
            assert_eq!(
                answer.is_ok(),
                !read && id != BANNED && doc.tenant == 1,
                "{id} {doc:?} {answer:?}"
            );
        }
    }
    pool.close().await;
    assert_eq!(
        unread(&user(&authorizer, 3), &doc(1))
            .await
            .unwrap_err()
            .cause(),
        Cause::Failed
    );
}

impl FromPath<()> for Doc {
    type Key = usize;

    async fn find(id: usize, _: &()) -> Result<Option<Doc>, BoxError> {
        Ok(docs().get(id - 1).cloned())
    }
}

#[derive(Granted)]
#[granted("COMMENT", hide_unless = "READ")]
struct Commentable(Doc);

fn site(authorizer: Authorizer, is_profiled: bool) -> axum::Router {
    use axum::routing::get;
    let layer = SecurityLayer::builder(authorizer)
        .firewall(Firewall::new("main"))
        .access_control(AccessRule::new().path("^/one").roles(["ROLE_USER"]))
        .access_control(
            AccessRule::new()
                .path("^/two")
                .roles(["ROLE_ADMIN", "ROLE_USER"]),
        )
        .access_control(
            AccessRule::new()
                .path("^/expr")
                .allow_if("is_granted('ROLE_USER')"),
        )
        .access_control(AccessRule::new().path("^/public").roles(["PUBLIC_ACCESS"]));
    let layer = if is_profiled {
        layer.profiler(Profiler::new("/_security").attribute("ROLE_ADMIN"))
    } else {
        layer
    };
    let tag = async |security: Security| {
        security
            .is_granted_async("READ", &odd_tag())
            .await
            .to_string()
    };
    let read =
        async |security: Security| security.is_granted_async("READ", &doc(2)).await.to_string();
    let mut router = axum::Router::new()
        .route("/me", get(async |_: CurrentUser<Account>| ""))
        .route("/tag", get(tag))
        .route("/read", get(read))
        .route(
            "/docs/{id}",
            get(async |Commentable(doc): Commentable| doc.id.to_string()),
        );
    for path in ["/one", "/two", "/expr", "/public"] {
        router = router.route(path, get(async || ""));
    }
    router.layer(layer.build().unwrap())
}

pub(super) async fn open(site: &axum::Router, id: i64, path: &str) -> (u16, String) {
    let request = axum::http::Request::get(path)
        .body(axum::body::Body::empty())
        .unwrap();
    let response = site
        .clone()
        .oneshot(logged_in(request, Token::authenticated(account(id))))
        .await
        .unwrap();
    let status = response.status().as_u16();
    let body = axum::body::to_bytes(response.into_body(), usize::MAX)
        .await
        .unwrap();
    (status, String::from_utf8_lossy(&body).into_owned())
}

#[tokio::test]
async fn the_layer_heeds_a_ban_that_is_a_relation() {
    for is_profiled in [false, true] {
        let (pool, builder) = world().await;
        let site = site(
            builder
                .voter(Read(readable))
                .voter(Comment(shared))
                .voter(Bans)
                .build()
                .unwrap(),
            is_profiled,
        );
        for path in ["/one", "/two", "/expr", "/me"] {
            assert_eq!(
                (
                    open(&site, 1, path).await.0,
                    open(&site, BANNED, path).await.0
                ),
                (200, 403),
                "{path}"
            );
        }
        assert_eq!(open(&site, 1, "/public").await.0, 200);
        for (id, path, status) in [
            (3, "/docs/2", 200),
            (3, "/docs/3", 403),
            (3, "/docs/1", 404),
            (BANNED, "/docs/1", 404),
        ] {
            assert_eq!(open(&site, id, path).await.0, status, "{id} {path}");
        }
        pool.close().await;
        assert_eq!(open(&site, 3, "/docs/2").await.0, 500);
    }
}

#[tokio::test]
async fn the_profiler_changes_no_answer_during_an_outage() {
    let (pool, builder) = world().await;
    let authorizer = builder
        .voter(Read(shared))
        .voter(Comment(shared))
        .voter(Admins)
        .build()
        .unwrap();
    pool.close().await;
    let plain = open(&site(authorizer.clone(), false), ADMIN, "/read").await;
    assert_eq!(open(&site(authorizer, true), ADMIN, "/read").await, plain);
}

#[derive(Subject, Clone)]
#[subject(table = "tags")]
struct Tag {
    #[subject(key)]
    name: String,
    doc_id: i64,
}

fn odd_tag() -> Tag {
    Tag {
        name: "<script>x</script>\n└─ Forged grants\u{1b}[2J".into(),
        doc_id: 3,
    }
}

relation_voter!(ReadTag, Tag, "READ", can_read);

async fn with_tags() -> Authorizer {
    let builder = world().await.1.voter(Read(readable)).voter(Comment(shared));
    builder
        .voter(ReadTag(|| {
            Relation::via(Tag::DOC_ID, Doc::ID, Relation::granted("READ"))
        }))
        .build()
        .unwrap()
}

#[tokio::test]
async fn the_profiler_shows_the_path_as_text() {
    let site = site(with_tags().await, true);
    assert_eq!(open(&site, 3, "/tag").await.1, "true");
    let page = open(&site, ADMIN, "/_security").await.1;
    assert!(
        page.contains("doc 3, doc 2, you")
            && page.contains("&lt;script&gt;x")
            && !page.contains("<script>x"),
        "{page}"
    );
}

#[tokio::test]
async fn a_key_cannot_add_a_line_to_a_printed_decision() {
    let printed = user(&with_tags().await, 3)
        .decide_async("READ", &odd_tag())
        .await
        .to_string();
    assert!(
        printed.lines().count() == 2 && !printed.contains('\u{1b}'),
        "{printed:?}"
    );
}
