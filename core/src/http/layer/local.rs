//! The layer around an application whose futures stay on one thread.

use std::convert::Infallible;
use std::pin::pin;

use axum::body::Body;
use axum::http::Request;
use axum::response::Response;

use super::run_to_the_end::RunToTheEnd;
use super::steps;
use crate::http::SecurityLayer;

impl SecurityLayer {
    pub(crate) fn answers_posts_at(&self, path: &str) -> bool {
        self.0
            .firewalls
            .iter()
            .flat_map(|firewall| &firewall.parts.own_paths)
            .any(|own| own == path)
    }

    pub(crate) fn matches_earlier(&self, path: &str, request: &Request<Body>) -> bool {
        self.0.matches_earlier(path, request)
    }

    /// Does what the tower service does, for futures that are not `Send`. `wrap` wraps the
    /// request's future, and still applies if that future is spawned to outlive its caller.
    pub(crate) async fn serve_locally<F, W>(
        &self,
        mut request: Request<Body>,
        application: impl FnOnce(Request<Body>) -> F + 'static,
        wrap: impl FnOnce(LocalWork) -> W,
    ) -> Response
    where
        F: Future<Output = Result<Response, Infallible>> + 'static,
        W: Future<Output = Result<Response, Infallible>> + 'static,
    {
        let visit = match steps::arrive(self, &mut request) {
            Ok(visit) => visit,
            Err(failure) => return steps::refuse_unread(self, &request, failure),
        };
        let Ok(response) = if let Some(guest) = steps::admit_at_once(&visit, &mut request) {
            let answer = steps::run(pin!(guest.scope(application(request)))).await;
            steps::leave_with(&visit, answer).await
        } else {
            let repeat = visit.repeat().cloned();
            let work = Box::pin(wrap(Box::pin(steps::pass(visit, request, application))));
            match repeat {
                Some(repeat) => {
                    RunToTheEnd {
                        work: Some(work),
                        spawn: |work| drop(tokio::task::spawn_local(work)),
                        repeat,
                    }
                    .await
                }
                None => work.await,
            }
        };
        response
    }
}

type LocalWork = std::pin::Pin<Box<dyn Future<Output = Result<Response, Infallible>>>>;
