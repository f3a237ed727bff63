//! An axum router as one of actix's routes.

use actix_web::body::SizedStream;
use actix_web::http::Method;
use actix_web::{HttpRequest, Route, web};
use futures_util::stream;
use tower::Service;

use super::body::LocalPayload;
use super::convert::{our_inner_request, their_response};
use crate::authentication::LoginFailure;

/// Hands each request, with its whole path, to an axum router. That is how actix-web serves the account pages.
///
/// Needs feature `actix-firewalls`.
///
/// The router's handlers must read a request's body before they answer.
pub fn route_to(router: axum::Router) -> Route {
    web::route().to(move |request: HttpRequest, payload: web::Payload| {
        let mut router = router.clone();
        async move {
            let payload = LocalPayload::new(payload.into_inner());
            let ours = our_inner_request(&request, payload.body(&request))?;
            let Ok(answer) = payload.scope(router.call(ours)).await;
            let length = answer
                .headers()
                .get("content-length")
                .and_then(|text| text.to_str().ok()?.parse().ok());
            let response = their_response(answer);
            // For `HEAD`, axum has removed the body, and actix would send the empty body's length.
            Ok::<_, LoginFailure>(match length.filter(|_| request.method() == Method::HEAD) {
                Some(length) => response
                    .set_body(SizedStream::new(
                        length,
                        stream::empty::<std::io::Result<web::Bytes>>(),
                    ))
                    .map_into_boxed_body(),
                None => response,
            })
        }
    })
}
