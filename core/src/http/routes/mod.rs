//! Who can reach which route.

mod check;
mod credentials;
mod fit;
mod joined;
mod matrix;
mod report;
mod result;
mod template;
pub(crate) mod type_names;

use std::fmt;

use self::check::Check;
use self::fit::{Fit, Fitter};
use self::joined::{Joined, Protection};
pub use self::result::{Admission, AuditedRoute, OwnUrl};
use super::SecurityLayer;
use super::access::{DeclaredRoute, Reach, SchemeKind};
use crate::authorization::{Auditor, Forecast, Strategy};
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

    /// Every route, sorted by path and method.
    pub fn routes(&self) -> Vec<AuditedRoute> {
        let shared = &self.layer.0;
        let is_unanimous =
            self.layer.authorizer().0.counting.built_in() == Some(Strategy::Unanimous);
        let visitors = matrix::visitors(shared, &self.routes);
        let audited = |joined: &Joined| {
            let admission =
                |visitor| Admission::of(joined.forecast(shared, visitor, &visitors.guest));
            let refuses_all = |some: &[_]| {
                let mut forecasts = some
                    .iter()
                    .map(|it| joined.forecast(shared, it, &visitors.guest));
                forecasts.all(|it| it == Forecast::Shut)
            };
            // Where no one role is enough, a bearer with several may still get in.
            let takes_bearers = !refuses_all(&visitors.bearers) || refuses_all(&visitors.users);
            let (mut scopes, mut schemes) = (joined.scopes(shared), joined.schemes(shared));
            if !takes_bearers {
                scopes.clear();
                schemes.retain(|it| !matches!(it.kind, SchemeKind::Bearer | SchemeKind::Header(_)));
            }
            AuditedRoute {
                method: joined.route.method.clone(),
                path: joined.route.shown_path(),
                handler: joined.route.handler.map(|handler| handler.name),
                status: joined.status(shared),
                firewall: joined.firewall_names(shared).join(" or "),
                rules: joined.rule_texts(shared, is_unanimous),
                guards: joined
                    .checks
                    .iter()
                    .map(Check::describe)
                    .chain(joined.route.limit.describe())
                    .collect(),
                scopes,
                schemes,
                may_ignore_credentials: joined.may_ignore_credentials(shared),
                guest: admission(&visitors.guest),
                pending: visitors.pending.as_ref().map(admission),
                users: visitors
                    .users
                    .iter()
                    .map(|it| (it.name.clone(), admission(it)))
                    .collect(),
            }
        };
        self.routes.iter().map(audited).collect()
    }

    /// The URLs of the logins and of the profiler, sorted by path.
    pub fn own_urls(&self) -> Vec<OwnUrl> {
        let (shared, mut urls) = (&self.layer.0, Vec::new());
        for firewall in &shared.firewalls {
            urls.extend(firewall.parts.urls.iter().map(|(owner, path)| OwnUrl {
                path: path.clone(),
                owner,
                firewall: Some(firewall.name.clone()),
            }));
        }
        #[cfg(feature = "profiler")]
        urls.extend(shared.profiler.iter().map(|profiler| OwnUrl {
            path: profiler.path.clone(),
            owner: "profiler",
            firewall: None,
        }));
        urls.sort_by(|one, other| one.path.cmp(&other.path));
        urls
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
            &self.routes(),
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
            .unmarked()
            .filter(|joined| matches!(joined.protection(&self.layer.0), Protection::Lacking));
        let problem = |joined: &Joined| {
            let partly = if joined.has_partial_rules() {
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

    fn unmarked(&self) -> impl Iterator<Item = &Joined> {
        self.routes
            .iter()
            .filter(|joined| joined.route.mark.is_none())
    }

    /// One sentence for each route whose protection can be neither proven nor disproven. Strict mode
    /// warns of these, and starts.
    pub fn unproven(&self) -> Vec<String> {
        let doubt = |joined: &Joined| match joined.protection(&self.layer.0) {
            Protection::Unproven(why) => Some(format!(
                "it is not known whether {} is protected: {why}",
                joined.route.name()
            )),
            _ => None,
        };
        self.unmarked().filter_map(doubt).collect()
    }

    /// One sentence for each invalid scope, and for each `Require` or `granted_by_handler` that could
    /// only fail.
    pub(crate) fn faults(&self) -> Vec<String> {
        let of_limits = self.routes.iter().filter_map(|Joined { route, .. }| {
            Some(format!("{}: {}", route.name(), route.limit.check().err()?))
        });
        let Some(auditor) = Auditor::of(&self.layer.authorizer().0) else {
            return of_limits.collect();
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
        checks
            .filter_map(fault)
            .chain(of_handlers)
            .chain(of_limits)
            .collect()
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
            let mut fitter = Fitter::new(matcher, shared.transport.allows_ambiguous_paths);
            if routes().all(|joined| {
                fitter.fit(joined.route.method.as_ref(), &joined.templates) == Fit::None
            }) && !own_paths().any(|path| matcher.fits_path(path).unwrap_or(true))
            {
                warnings.push(format!("the access rule `{rule}` matches no route"));
            }
        }
        let is_served = |url: &str| {
            let mut starts = shared
                .firewalls
                .iter()
                .flat_map(|firewall| &firewall.parts.cookieless_paths);
            routes().any(|joined| joined.serves_the_page(url))
                || starts.any(|start| Some(&**start) == url.split(['?', '#']).next())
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
