//! What is known of a route before any request.

use std::collections::HashMap;
use std::sync::{Arc, PoisonError, RwLock};

use axum::extract::MatchedPath;
use axum::http::{Method, Request};

use super::CredentialLimit;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mark {
    Public,
    CheckedByHandler,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reach {
    /// Only the route's own path.
    Path,
    /// Its path and everything below.
    Tree,
    /// The route's path and everything below, where no other route matches.
    Fallback,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct HandlerType {
    pub(crate) id: std::any::TypeId,
    pub(crate) name: &'static str,
    /// The name of the tuple of its parameters' types.
    pub(crate) extractors: &'static str,
}

#[derive(Clone, Debug)]
pub(crate) struct DeclaredRoute {
    /// `None` for every method.
    pub(crate) method: Option<Method>,
    pub(crate) path: String,
    pub(crate) reach: Reach,
    /// `None` for a service.
    pub(crate) handler: Option<HandlerType>,
    /// The attribute of each `Require`.
    pub(crate) required: Vec<Arc<str>>,
    /// Whether a `Require` is wrapped in another layer, where its attribute cannot be read.
    pub(crate) has_hidden_check: bool,
    pub(crate) mark: Option<Mark>,
    pub(crate) granted_by_handler: Option<Arc<str>>,
    pub(crate) user_check: UserCheck,
    pub(crate) limit: Arc<CredentialLimit>,
}

/// The declared routes by path, as a request extension. The layer must know a route's scopes before
/// it checks any rule.
#[derive(Clone)]
pub(crate) struct RouteLimits(Arc<HashMap<String, Vec<DeclaredRoute>>>);

impl RouteLimits {
    /// `None` if no route has a limit.
    pub(crate) fn new(routes: &[DeclaredRoute]) -> Option<Self> {
        let mut by_path = HashMap::<_, Vec<_>>::new();
        for route in routes.iter().filter(|route| route.reach == Reach::Path) {
            by_path
                .entry(route.path.clone())
                .or_default()
                .push(route.clone());
        }
        by_path.retain(|_, routes| routes.iter().any(|route| route.limit.is_set()));
        (!by_path.is_empty()).then(|| Self(by_path.into()))
    }

    /// The credential limit of the route that axum will choose for this request.
    pub(crate) fn of<B>(request: &Request<B>) -> Option<Arc<CredentialLimit>> {
        let (all, path) = (
            request.extensions().get::<Self>()?,
            request.extensions().get::<MatchedPath>()?,
        );
        let routes = all.0.get(innermost(path.as_str(), request.uri().path()))?;
        let taking =
            |method: Option<&Method>| routes.iter().find(|route| route.method.as_ref() == method);
        let as_a_get = || taking(Some(&Method::GET)).filter(|_| request.method() == Method::HEAD);
        let route = taking(Some(request.method()))
            .or_else(as_a_get)
            .or_else(|| taking(None))?;
        Some(Arc::clone(&route.limit))
    }
}

/// The innermost router's pattern in a `MatchedPath`. When a route passes a request on to another
/// router, axum concatenates their patterns. Each pattern ends at its wildcard, or has as many
/// segments as `path`.
fn innermost<'a>(mut joined: &'a str, path: &str) -> &'a str {
    let segments = path.matches('/').count();
    loop {
        let wildcard = joined.match_indices("{*").map(|(index, _)| index);
        let wildcard = { wildcard }.find(|&index| !joined[..index].ends_with('{'));
        let mut starts = joined
            .match_indices('/')
            .map(|(index, _)| index)
            .enumerate();
        let is_past_the_pattern = |&(count, index): &(usize, usize)| {
            count == segments || wildcard.is_some_and(|it| it < index)
        };
        match starts.find(is_past_the_pattern) {
            Some((_, next @ 1..)) => joined = &joined[next..],
            _ => return joined,
        }
    }
}

/// A request extension on a route whose handler takes `CurrentUser`. The audit records here whether
/// that extractor is the route's only protection.
#[derive(Clone, Debug, Default)]
pub(crate) struct UserCheck(Arc<RwLock<Vec<Mounting>>>);

/// One path at which a route is mounted. Clones of a route share their `UserCheck`, and may be
/// nested in several places.
#[derive(Debug)]
struct Mounting {
    path: String,
    is_the_only_protection: bool,
}

impl UserCheck {
    pub(crate) fn mount(&self, path: &str, is_the_only_protection: bool) {
        let mut mountings = self.0.write().unwrap_or_else(PoisonError::into_inner);
        mountings.push(Mounting {
            path: path.to_owned(),
            is_the_only_protection,
        });
    }

    /// `template` is the path of the route that axum matched. If it fits no known mounting, the
    /// answer is `true` when that holds for any of them.
    pub(crate) fn is_the_only_protection(&self, template: Option<&str>) -> bool {
        let mountings = self.0.read().unwrap_or_else(PoisonError::into_inner);
        let fits = |it: &Mounting| template.is_some_and(|template| template.ends_with(&it.path));
        let is_placed = mountings.iter().any(fits);
        mountings
            .iter()
            .any(|it| it.is_the_only_protection && (fits(it) || !is_placed))
    }
}

impl DeclaredRoute {
    pub(crate) fn method_name(&self) -> &str {
        self.method.as_ref().map_or("ANY", Method::as_str)
    }

    pub(crate) fn shown_path(&self) -> String {
        let below = self.path.trim_end_matches('/');
        match self.reach {
            Reach::Path => self.path.clone(),
            Reach::Tree => format!("{below}/*"),
            Reach::Fallback => format!("{below}/* (fallback)"),
        }
    }

    pub(crate) fn name(&self) -> String {
        format!("{} {}", self.method_name(), self.shown_path())
    }
}
