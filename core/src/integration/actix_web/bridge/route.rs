//! An axum router as one of actix's routes.

use actix_web::{HttpRequest, Route, web};
use tower::Service;

use super::body::Loan;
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
            let loan = Loan::for_good(payload.into_inner());
            let ours = our_inner_request(&request, loan.body(&request))?;
            let Ok(answer) = loan.during(router.call(ours)).await;
            Ok::<_, LoginFailure>(their_response(answer))
        }
    })
}
