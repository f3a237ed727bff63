//! Who can reach which route.

mod check;
mod fit;
mod joined;
mod matrix;
mod report;
mod template;
pub(crate) mod type_names;

use std::fmt;

use axum::http::Method;

use self::check::Check;
use self::fit::{Fit, Fitter};
use self::joined::Joined;
use self::report::Section;
use super::SecurityLayer;
use super::access::{DeclaredRoute, Reach};
use crate::authorization::{Auditor, Strategy};
use crate::name::Quoted;

/// Declared routes, each joined with the firewall, the rules and the guards that protect it.
/// [`Routes::audit`](crate::integration::axum::routing::Routes::audit) makes one.
///
/// ```
/// use assize::integration::axum::Require;
/// use assize::integration::axum::routing::{Routes, get};
/// # let layer = assize::http::SecurityLayer::builder(assize::Authorizer::manual().build()?)
/// #     .firewall(assize::http::Firewall::new("main"))
/// #     .build()?;
///
/// // `layer` is your `SecurityLayer`.
/// let audit = |role: &'static str| {
///     let admin = get(async || "Secrets").route_layer(Require::new(role));
///     Routes::<()>::new().route("/admin", admin).audit(&layer)
/// };
/// let committed = audit("ROLE_ADMIN").report();
/// assert!(audit("ROLE_ADMIN").changes_since(&committed).is_empty());
///
/// // When someone loosens the route, the audit says who gets in.
/// assert_eq!(audit("ROLE_USER").changes_since(&committed)[0], "ROLE_USER gains GET /admin");
/// # Ok::<(), assize::BuildError>(())
/// ```
pub struct RouteAudit {
    pub(crate) layer: SecurityLayer,
    routes: Vec<Joined>,
}

/// One line of `security routes`.
#[derive(serde::Serialize)]
pub(crate) struct RouteLine {
    method: String,
    path: String,
    handler: Option<&'static str>,
    status: &'static str,
    firewall: String,
    rules: Vec<String>,
    guards: Vec<String>,
}

impl RouteAudit {
    pub(crate) fn new(layer: &SecurityLayer, routes: &[DeclaredRoute]) -> Self {
        Self {
            routes: joined::join(&layer.0, routes),
            layer: layer.clone(),
        }
    }

    pub(crate) fn mark_routes_that_rest_on_current_user(&self) {
        for joined in &self.routes {
            let rests_on_it = joined.rests_on_current_user(&self.layer.0);
            joined
                .route
                .user_check
                .mount(&joined.route.path, rests_on_it);
        }
    }

    pub(crate) fn lines(&self) -> impl Iterator<Item = RouteLine> {
        let shared = &self.layer.0;
        let is_unanimous =
            self.layer.authorizer().0.counting.built_in() == Some(Strategy::Unanimous);
        self.routes.iter().map(move |joined| RouteLine {
            method: joined.route.method_name().to_owned(),
            path: joined.route.shown_path(),
            handler: joined.route.handler.map(|handler| handler.name),
            status: joined.status(shared),
            firewall: joined.firewall_names(shared).join(" or "),
            rules: joined.rule_texts(shared, is_unanimous),
            guards: joined.checks.iter().map(Check::describe).collect(),
        })
    }

    fn sections(&self) -> Vec<Section> {
        let shared = &self.layer.0;
        let visitors = matrix::visitors(shared, &self.routes);
        let section = |(joined, line): (&Joined, RouteLine)| {
            let verdict = |visitor: &matrix::Visitor| {
                let forecast =
                    joined.forecast(shared, visitor, visitors.first().unwrap_or(visitor));
                (visitor.name.clone(), report::verdict(forecast))
            };
            let rules = line.rules.iter().map(|rule| format!("rule {rule}"));
            Section {
                route: joined.route.name(),
                checks: [format!("firewall {}", line.firewall)]
                    .into_iter()
                    .chain(rules)
                    .chain(line.guards)
                    .collect(),
                verdicts: visitors.iter().map(verdict).collect(),
            }
        };
        self.routes.iter().zip(self.lines()).map(section).collect()
    }

    /// Each route's name, with each visitor's name and verdict.
    #[cfg(feature = "profiler")]
    pub(super) fn matrix(&self) -> Vec<(String, Vec<(String, String)>)> {
        self.sections()
            .into_iter()
            .map(|section| (section.route, section.verdicts))
            .collect()
    }

    /// For a guest, a remembered user and a user with each known role: whether each route is open,
    /// is shut, or depends on something that it names. The same set-up always gives the same text.
    pub fn report(&self) -> String {
        let hierarchy = self.layer.authorizer().role_hierarchy();
        let pairs = hierarchy.names().flat_map(|role| {
            hierarchy
                .reachable([role])
                .into_iter()
                .map(move |other| (role, other))
        });
        report::write(
            &pairs.filter(|(role, other)| role != other).collect(),
            &self.sections(),
        )
    }

    /// How today's report differs from `earlier`, in sentences such as `ROLE_USER gains GET /admin`.
    /// Gains come first. It is empty if they agree.
    pub fn changes_since(&self, earlier: &str) -> Vec<String> {
        report::changes(earlier, &self.report())
    }

    /// What strict mode refuses: one sentence for each route that nothing is seen to protect.
    pub fn unprotected(&self) -> Vec<String> {
        let bare = self
            .routes
            .iter()
            .filter(|joined| joined.route.mark.is_none() && !joined.is_protected(&self.layer.0));
        let problem = |joined: &Joined| {
            let partly = if joined.rules.len() > 1 {
                " in all its requests"
            } else {
                ""
            };
            let public = match joined.route.reach {
                Reach::Fallback => "use `public_fallback`",
                _ => "mark it `.public()`",
            };
            format!(
                "nothing protects {}{partly}; give it a guard or an access rule, or {public}, or mark it `.checked_by_handler()`",
                joined.route.name()
            )
        };
        bare.map(problem).collect()
    }

    /// Each `Require` that could only fail.
    pub(crate) fn faults(&self) -> Vec<String> {
        let Some(auditor) = Auditor::of(&self.layer.authorizer().0) else {
            return Vec::new();
        };
        let checks = self
            .routes
            .iter()
            .flat_map(|joined| joined.checks.iter().map(move |check| (joined, check)));
        let fault = |(joined, check): (&Joined, &Check)| match check {
            Check::Require(demand) => Some(format!(
                "the `Require` on {}: {}",
                joined.route.name(),
                auditor.fault(demand, true)?
            )),
            _ => None,
        };
        let of_handlers = self.routes.iter().filter_map(|Joined { route, .. }| {
            let attribute = route.granted_by_handler.as_deref()?.to_owned();
            let fault = auditor.fault(
                &crate::authorization::Demand {
                    attribute,
                    subject: None,
                },
                true,
            )?;
            Some(format!("`granted_by_handler` on {}: {fault}", route.name()))
        });
        checks.filter_map(fault).chain(of_handlers).collect()
    }

    /// The access rules that match no route, and the pages of logins that no route serves.
    pub fn warnings(&self) -> Vec<String> {
        let shared = &self.layer.0;
        let routes = || {
            self.routes
                .iter()
                .filter(|joined| joined.route.reach != Reach::Fallback)
        };
        let own_paths = || {
            shared
                .firewalls
                .iter()
                .flat_map(|it| it.parts.own_paths.iter().chain(&it.parts.cookieless_paths))
        };
        let mut warnings = Vec::new();
        for (rule, matcher) in shared.access.rules().zip(shared.access.matchers()) {
            let mut fitter = Fitter::new(matcher);
            if routes().all(|joined| {
                fitter.fit(joined.route.method.as_ref(), &joined.templates) == Fit::None
            }) && !own_paths().any(|path| matcher.fits_path(path).unwrap_or(true))
            {
                warnings.push(format!("the access rule `{rule}` matches no route"));
            }
        }
        let is_served = |path: &str| {
            let path =
                percent_encoding::percent_decode_str(path.split(['?', '#']).next().unwrap_or(path))
                    .decode_utf8_lossy();
            let mut pages = routes().filter(|joined| {
                joined
                    .route
                    .method
                    .as_ref()
                    .is_none_or(|method| method == Method::GET)
            });
            let mut starts = shared
                .firewalls
                .iter()
                .flat_map(|firewall| &firewall.parts.cookieless_paths);
            pages.any(|joined| {
                joined
                    .templates
                    .iter()
                    .any(|template| template.serves(&path))
            }) || starts.any(|start| *start == path)
        };
        for firewall in &shared.firewalls {
            let denied = firewall
                .access_denied_url
                .iter()
                .chain(&shared.access_denied_url);
            let denied = denied.map(|path| ("access_denied_url", path));
            for (option, path) in firewall
                .parts
                .pages
                .iter()
                .map(|(option, path)| (*option, path))
                .chain(denied)
            {
                if path.starts_with('/') && !is_served(path) {
                    let (name, path) = (Quoted(&firewall.name), Quoted(path));
                    warnings.push(format!(
                        "the firewall {name} has {path} as its `{option}`, which no route serves"
                    ));
                }
            }
        }
        warnings.dedup();
        warnings
    }
}

impl fmt::Debug for RouteAudit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RouteAudit")
            .field("routes", &self.routes.len())
            .finish_non_exhaustive()
    }
}
