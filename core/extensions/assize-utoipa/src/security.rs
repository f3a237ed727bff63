//! Each operation's requirements and refusals, from its route in the audit.

use assize::http::SchemeKind;
use assize::integration::axum::routing::{Admission, AuditedRoute, RouteAudit};
use axum::http::Method;
use utoipa::openapi::path::{Operation, PathItem};
use utoipa::openapi::schema::{ObjectBuilder, Type};
use utoipa::openapi::security::SecurityRequirement;
use utoipa::openapi::{Components, Content, OpenApi, Ref, ResponseBuilder};

use crate::schemes::Schemes;

const PROBLEM: &str = "ProblemDetails";

/// Gives each operation its `security` and its 401 and 403 answers, and the document the security
/// schemes that those name.
///
/// - An operation's own `security` is replaced. It stays only where guests may be refused and the
///   audit knows no scheme, as for your own `Authenticator`.
/// - The empty requirement, which lets guests in, is there unless the audit proves that they are
///   refused.
/// - An answer or a scheme that the document has already is kept, so you can describe it better.
///
/// It returns the operations whose `security` may be untrue, such as `GET /pets`. Those are the ones
/// that have no route, and those that may refuse guests but are left with no requirement. The URLs of
/// the logins are left as they are, and are not returned.
#[must_use = "the `security` of these operations may be untrue"]
pub fn add_security(document: &mut OpenApi, audit: &RouteAudit) -> Vec<String> {
    let (routes, own_urls) = (audit.routes(), audit.own_urls());
    let components = document.components.get_or_insert_default();
    let (mut schemes, mut doubtful) = (Schemes::default(), Vec::new());
    for (path, item) in &mut document.paths.paths {
        let is_a_login = own_urls.iter().any(|url| url.path() == path);
        for (method, operation) in operations(item) {
            let parsed = method.parse::<Method>().ok();
            match parsed.and_then(|method| route_of(&routes, &method, path)) {
                _ if is_a_login && method == Method::POST => {}
                Some(route) => {
                    require(operation, route, &mut schemes, components);
                    add_refusals(operation, route, components);
                    if operation.security.is_none() && document.security.is_none() {
                        doubtful.push(format!("{method} {path}"));
                    }
                }
                None if is_a_login => {}
                None => doubtful.push(format!("{method} {path}")),
            }
        }
    }
    doubtful
}

fn operations(item: &mut PathItem) -> impl Iterator<Item = (&str, &mut Operation)> {
    let usual = [
        ("GET", &mut item.get),
        ("HEAD", &mut item.head),
        ("POST", &mut item.post),
        ("PUT", &mut item.put),
        ("PATCH", &mut item.patch),
        ("DELETE", &mut item.delete),
        ("OPTIONS", &mut item.options),
        ("TRACE", &mut item.trace),
        ("QUERY", &mut item.query),
    ];
    let additional = item.additional_operations.iter_mut();
    usual
        .into_iter()
        .filter_map(|(method, operation)| Some((method, operation.as_mut()?)))
        .chain(additional.map(|(method, operation)| (method.as_str(), operation)))
}

/// The segments of a path, each up to its parameter, whose name may differ in the document.
fn shape(path: &str) -> impl Iterator<Item = &str> {
    let path = path.strip_prefix('/').unwrap_or(path);
    path.split('/')
        .map(|segment| segment.split_inclusive('{').next().unwrap_or_default())
}

/// Finds an operation's route as axum would: by its method, then `GET` for `HEAD`, then `any`.
fn route_of<'a>(
    routes: &'a [AuditedRoute],
    method: &Method,
    path: &str,
) -> Option<&'a AuditedRoute> {
    let is_declared = routes.iter().any(|route| route.path() == path);
    let is_at_path = |route: &AuditedRoute| match is_declared {
        true => route.path() == path,
        false => shape(route.path()).eq(shape(path)),
    };
    let with = |method: Option<&Method>| {
        let mut routes = routes.iter();
        routes.find(|route| route.method() == method && is_at_path(route))
    };
    with(Some(method))
        .or_else(|| with(Some(&Method::GET)).filter(|_| method == Method::HEAD))
        .or_else(|| with(None))
}

fn require(
    operation: &mut Operation,
    route: &AuditedRoute,
    schemes: &mut Schemes,
    components: &mut Components,
) {
    let mut ways = Vec::new();
    for scheme in route.schemes() {
        let Some(name) = schemes.name(scheme, components) else {
            continue;
        };
        let with = |scopes: &[String]| SecurityRequirement::new(&name, scopes);
        match scheme.has_scopes() {
            true => ways.extend(route.scopes().map(with)),
            false => ways.push(with(&[])),
        }
    }
    let guests = (*route.guest() != Admission::Shut).then(SecurityRequirement::default);
    if !ways.is_empty() {
        operation.security = Some(guests.into_iter().chain(ways).collect());
    } else if *route.guest() == Admission::Open {
        operation.security = Some(Vec::new());
    }
}

fn add_refusals(operation: &mut Operation, route: &AuditedRoute, components: &mut Components) {
    let refuses_guests = *route.guest() != Admission::Open;
    // Wrong credentials are refused even where none are needed, but a stale cookie is not.
    let mut schemes = route.schemes().iter();
    let reads_a_header = route.may_ignore_credentials()
        || schemes.any(|it| !matches!(it.kind(), SchemeKind::Session(_)));
    // The audit tries one role at a time, so it cannot show that every user gets in.
    let refuses_users = refuses_guests || route.users().any(|(_, it)| *it != Admission::Open);
    let refusals = [
        (
            refuses_guests || reads_a_header,
            "401",
            "The credentials are missing or wrong.",
        ),
        (
            refuses_users,
            "403",
            "The user may not do this, or the credentials do not reach it.",
        ),
    ];
    for (_, status, description) in refusals.into_iter().filter(|(may_come, ..)| *may_come) {
        let entry = operation.responses.responses.entry(status.to_owned());
        entry.or_insert_with(|| {
            let content = Content::new(Some(problem(components)));
            let response = ResponseBuilder::new().description(description);
            let response = response.content("application/problem+json", content);
            response.build().into()
        });
    }
}

/// The body of a refusal (RFC 9457).
fn problem(components: &mut Components) -> Ref {
    let of_type = |kind| ObjectBuilder::new().schema_type(kind);
    let schema = ObjectBuilder::new()
        .property("type", of_type(Type::String))
        .property("title", of_type(Type::String))
        .property("status", of_type(Type::Integer))
        .property("detail", of_type(Type::String));
    let entry = components.schemas.entry(PROBLEM.to_owned());
    entry.or_insert(schema.into());
    Ref::from_schema_name(PROBLEM)
}
