//! The paths that actix's router may end up with.

use actix_web::HttpRequest;
use actix_web::http::Method;
use axum::body::Body;
use axum::http::Request;

use crate::http::SecurityLayer;

/// The router decodes every escape but those of `%`, `/` and `+`.
pub(super) fn as_routed(request: &HttpRequest) -> &str {
    request.match_info().as_str()
}

/// The other spellings of the path that must also pass the rules. An inner `NormalizePath` merges
/// slashes and adds or removes a trailing one, and there is no way to detect that middleware.
pub(super) fn other_readings(
    request: &HttpRequest,
    converted: &Request<Body>,
    layer: &SecurityLayer,
    may_be_normalized: bool,
) -> Vec<String> {
    let routed = as_routed(request);
    let mut readings = Vec::from_iter((routed != request.path()).then(|| routed.to_owned()));
    if !may_be_normalized || request.method() == Method::POST && layer.answers_posts_at(routed) {
        return readings;
    }
    let mut with_a_slash = String::with_capacity(routed.len() + 1);
    for segment in routed.split('/').filter(|segment| !segment.is_empty()) {
        with_a_slash.extend(["/", segment]);
    }
    with_a_slash.push('/');
    let (bare, routes) = (with_a_slash.trim_end_matches('/'), request.resource_map());
    if bare.is_empty() {
        readings.extend((routed != "/").then_some(with_a_slash));
        return readings;
    }
    readings.extend((bare != routed).then(|| bare.to_owned()));
    // A site that adds trailing slashes would have no route without one. This is only a guess, since
    // the resource map misses default services and a second scope with the same prefix.
    let may_add_a_slash = || routes.has_resource(&with_a_slash) || !routes.has_resource(bare);
    // If the guess is wrong, `Firewalls` withholds the response. That is too late for a request with
    // side effects, so for those check the rules too.
    let would_skip_a_rule = || {
        !request.method().is_safe()
            && layer.matches_earlier(
                &format!("{}/", request.path().trim_end_matches('/')),
                converted,
            )
    };
    if with_a_slash != routed && (may_add_a_slash() || would_skip_a_rule()) {
        readings.push(with_a_slash);
    }
    readings
}
