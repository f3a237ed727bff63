use assize::BoxError;
use assize::integration::axum::{FromPath, Granted};
use assize::prelude::*;
use assize_tests::assert_contains;
use assize_tests::client::Client;
use assize_tests::site::{World, main_firewall, routes};
use axum::Json;
use axum::body::{Body, Bytes};
use axum::routing::{any, post};

#[derive(Subject)]
struct Page(String);

impl FromPath<()> for Page {
    type Key = String;

    async fn find(name: String, (): &()) -> Result<Option<Self>, BoxError> {
        match &*name {
            "outage" => Err("the database is down".into()),
            "missing" => Ok(None),
            _ => Ok(Some(Self(name))),
        }
    }
}

#[voter(attrs = ["SHOW", "CHANGE"], subject = Page)]
struct PageVoter;

impl PageVoter {
    fn can_show(&self, _: Option<&dyn User>, page: &Page) -> Result<bool, BoxError> {
        if page.0 == "broken" {
            Err("the voter failed".into())
        } else {
            Ok(page.0 != "secret")
        }
    }

    fn can_change(&self, user: &dyn User, page: &Page) -> bool {
        user.identifier() == page.0
    }
}

#[derive(Granted)]
#[granted(PageVoter::CHANGE)]
struct Changeable(Page);

#[derive(Granted)]
#[granted("SHOW", hide)]
struct Shown(Page);

#[derive(Granted)]
#[granted("CHANGE", hide_unless = "SHOW")]
struct Discreet(Page);

#[derive(Granted)]
#[granted("CHNAGE")]
struct Misspelt(Page);

async fn guest_and_user() -> [Client; 2] {
    let authorizer = Authorizer::manual().voter(PageVoter).build().unwrap();
    let app = routes()
        .route(
            "/change/{name}",
            post(async |Changeable(page), Json(number): Json<u8>| format!("{} {number}", page.0)),
        )
        .route("/show/{name}", any(async |Shown(page)| page.0))
        .route("/discreet/{name}", any(async |Discreet(page)| page.0))
        .route("/misspelt/{name}", any(async |Misspelt(page)| page.0))
        .layer(
            World::default()
                .bare(authorizer)
                .firewall(main_firewall())
                .build()
                .unwrap(),
        );
    let clients = [(); 2].map(|()| Client::new(&app));
    clients[1].log_in("user").await;
    clients
}

#[tokio::test]
async fn the_subject_is_checked_before_the_body_is_read() {
    let [_, user] = guest_and_user().await;
    assert_eq!(
        user.post_json("/change/user", 7.into()).await.brief(),
        "200 user 7"
    );
    for (path, status) in [
        ("/change/other", 403),
        ("/change/missing", 404),
        ("/change/outage", 503),
    ] {
        let unread = futures_util::stream::poll_fn(
            |_| -> std::task::Poll<Option<Result<Bytes, BoxError>>> { panic!("the body was read") },
        );
        assert_eq!(
            user.request("POST", path)
                .body("application/json", Body::from_stream(unread))
                .await
                .status,
            status
        );
    }
}

#[tokio::test]
async fn a_hidden_subject_looks_like_a_missing_one() {
    let [guest, user] = guest_and_user().await;
    for client in [&guest, &user] {
        for route in ["show", "discreet"] {
            let (hidden, missing) = (
                client.get(&format!("/{route}/secret")).await,
                client.get(&format!("/{route}/missing")).await,
            );
            assert_eq!(
                (hidden.status, hidden.headers, hidden.text),
                (404, missing.headers, missing.text)
            );
            assert_eq!(client.get(&format!("/{route}/broken")).await.status, 500);
        }
    }
    assert_eq!(guest.get("/discreet/user").await.brief(), "302 /login");
    assert_eq!(user.get("/discreet/other").await.status, 403);
    assert_eq!(user.get("/discreet/user").await.brief(), "200 user");
}

#[test]
fn the_audit_knows_an_extractors_attribute_and_subject() {
    assert_contains(
        crate::audit_of("Misspelt", Authorizer::builder()),
        "did you mean \"CHANGE\"?",
    );
    assert_eq!(crate::audit_of("Discreet", Authorizer::builder()), "");
}
