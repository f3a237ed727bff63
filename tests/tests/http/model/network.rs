//! A browser's cookie jar, and requests that stop on their way until the test moves them on.

use std::sync::Arc;

use assize::authentication::UserProvider;
use assize::{BoxError, async_trait};
use assize_tests::users::{Member, Members};
use axum::Router;
use axum::body::Body;
use axum::http::Request;
use axum::response::Response;
use cookie_store::{CookieStore, RawCookie};
use tokio::sync::Notify;
use tokio::task::JoinHandle;
use tower::ServiceExt;
use url::Url;

#[derive(Default)]
pub(super) struct Stops {
    reached: Notify,
    released: Notify,
}

tokio::task_local!(static STOPS: Arc<Stops>);

/// Waits for the test, in a request that is in flight.
pub(super) async fn stop() {
    if let Ok(stops) = STOPS.try_with(Arc::clone) {
        stops.reached.notify_one();
        stops.released.notified().await;
    }
}

/// Names the request in flight.
pub(super) fn current_request() -> Option<Arc<Stops>> {
    STOPS.try_with(Arc::clone).ok()
}

/// Stops a request after it has read its session, and before it logs in.
pub(super) struct SlowUsers(pub(super) Members);

#[async_trait]
impl UserProvider for SlowUsers {
    type User = Member;

    async fn load(&self, name: &str) -> Result<Option<Member>, BoxError> {
        stop().await;
        self.0.load(name).await
    }
}

#[derive(Default)]
pub(super) struct Jar(CookieStore);

fn site() -> Url {
    "http://example.com/".parse().unwrap()
}

impl Jar {
    pub(super) fn has(&self, name: &str) -> bool {
        self.0
            .get_request_values(&site())
            .any(|(key, _)| key == name)
    }

    pub(super) fn request(&self, path: &str, form: Option<String>, without: &str) -> Request<Body> {
        let url = site();
        let sent = self
            .0
            .get_request_values(&url)
            .filter(|(name, _)| *name != without);
        let mut cookies = Vec::from_iter(sent.map(|(name, value)| format!("{name}={value}")));
        cookies.sort();
        let request = Request::builder()
            .method(if form.is_some() { "POST" } else { "GET" })
            .uri(path)
            .header("host", "example.com")
            .header("content-type", "application/x-www-form-urlencoded")
            .header("cookie", cookies.join("; "));
        request.body(form.unwrap_or_default().into()).unwrap()
    }

    pub(super) fn receive(&mut self, response: &Response) {
        let headers = response.headers().get_all("set-cookie").iter();
        let cookies =
            headers.map(|header| RawCookie::parse(header.to_str().unwrap().to_owned()).unwrap());
        self.0.store_response_cookies(cookies, &site());
    }

    pub(super) fn close_the_browser(&mut self) {
        let kept = self
            .0
            .iter_unexpired()
            .filter(|cookie| cookie.is_persistent());
        self.0 = CookieStore::from_cookies(kept.cloned().map(Ok::<_, ()>), false).unwrap();
    }
}

pub(super) struct InFlight {
    stops: Arc<Stops>,
    task: JoinHandle<Response>,
}

impl InFlight {
    /// The request has its cookies, but has not reached the server.
    pub(super) fn send(app: &Router, request: Request<Body>) -> Self {
        let (stops, app) = (Arc::<Stops>::default(), app.clone());
        let own = Arc::clone(&stops);
        let task = tokio::spawn(STOPS.scope(Arc::clone(&stops), async move {
            own.released.notified().await;
            app.oneshot(request).await.unwrap()
        }));
        Self { stops, task }
    }

    /// Runs it to its next stop, or to its answer.
    pub(super) async fn advance(&mut self) -> Option<Response> {
        self.stops.released.notify_one();
        tokio::select! {
            () = self.stops.reached.notified() => None,
            answer = &mut self.task => Some(answer.unwrap()),
        }
    }
}

pub(super) async fn text_of(response: Response) -> String {
    let body = axum::body::to_bytes(response.into_body(), usize::MAX)
        .await
        .unwrap();
    String::from_utf8(body.into()).unwrap()
}
