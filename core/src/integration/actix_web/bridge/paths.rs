//! The paths that actix's router may end up with.

use actix_web::HttpRequest;

/// The router decodes every escape but those of `%`, `/` and `+`.
pub(super) fn as_routed(request: &HttpRequest) -> &str {
    request.match_info().as_str()
}

/// Beside the path as it was sent. A `NormalizePath` further in merges slashes, and adds or removes the
/// last one. Nothing shows whether there is one, so each such spelling counts if it has a route.
pub(super) fn other_readings(request: &HttpRequest, may_be_normalized: bool) -> Vec<String> {
    let routed = as_routed(request);
    let mut readings = Vec::from_iter((routed != request.path()).then(|| routed.to_owned()));
    if may_be_normalized {
        let mut path = String::with_capacity(routed.len() + 1);
        for segment in routed.split('/').filter(|segment| !segment.is_empty()) {
            path.extend(["/", segment]);
        }
        path.push('/');
        for spelling in [&*path, path.trim_end_matches('/')] {
            if !spelling.is_empty()
                && spelling != routed
                && request.resource_map().has_resource(spelling)
            {
                readings.push(spelling.to_owned());
            }
        }
    }
    readings
}
