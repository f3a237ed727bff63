//! The checks that a route makes itself: `Require`, extractors and guards.

use std::collections::HashMap;

use super::type_names::{
    is_current_user, is_unique, members, owner_of_a_guard, without_type_arguments,
};
use crate::authorization::generated::{Combine, GuardSite};
use crate::authorization::{Demand, Forecast, GuardInfo, PUBLIC, Security};
use crate::http::RequestInfo;
use crate::http::access::DeclaredRoute;
use crate::name::SubjectType;

pub(super) enum Check {
    Require(Demand),
    CurrentUser,
    Guard(&'static GuardSite, Vec<Demand>),
}

pub(super) fn on_the_request(attribute: &str) -> Demand {
    Demand {
        attribute: attribute.to_owned(),
        subject: Some(SubjectType::of::<RequestInfo>()),
    }
}

/// The guards of the program, by the path of their function or extractor.
pub(super) struct Guards(HashMap<&'static str, Vec<&'static GuardSite>>);

impl Guards {
    pub(super) fn linked() -> Self {
        let mut by_path = HashMap::<_, Vec<_>>::new();
        for GuardInfo { site } in GuardInfo::linked() {
            by_path
                .entry(owner_of_a_guard((site.path)()))
                .or_default()
                .push(site);
        }
        Self(by_path)
    }

    /// Drops the guards of any path that two different handlers share. Functions in two blocks of one
    /// function have the same path, so the guard may belong to either.
    pub(super) fn without_shared_paths(mut self, routes: &[DeclaredRoute]) -> Self {
        let mut seen = HashMap::new();
        for handler in routes.iter().filter_map(|route| route.handler) {
            if *seen.entry(handler.name).or_insert(handler.id) != handler.id {
                self.0.remove(without_type_arguments(handler.name));
            }
        }
        self
    }

    pub(super) fn checks_of(&self, route: &DeclaredRoute) -> Vec<Check> {
        let mut checks = Vec::from_iter(
            route
                .required
                .iter()
                .map(|attribute| Check::Require(on_the_request(attribute))),
        );
        let Some(handler) = route.handler else {
            return checks;
        };
        for name in members(handler.extractors)
            .into_iter()
            .chain([without_type_arguments(handler.name)])
        {
            if is_current_user(name) {
                checks.push(Check::CurrentUser);
            }
            let sites = self.0.get(name).into_iter().flatten();
            checks.extend(sites.map(|site| Check::Guard(site, site.demands().unwrap_or_default())));
        }
        checks
    }
}

impl Check {
    pub(super) fn demands(&self) -> &[Demand] {
        match self {
            Self::Require(demand) => std::slice::from_ref(demand),
            Self::CurrentUser => &[],
            Self::Guard(_, demands) => demands,
        }
    }

    /// Whether this guard may belong to another function with the same path as the handler.
    pub(super) fn is_ambiguous(&self) -> bool {
        matches!(self, Self::Guard(site, _) if !is_unique(owner_of_a_guard((site.path)()), site.module))
    }

    /// Whether this check can refuse a guest, not counting vetoes.
    pub(super) fn protects(&self) -> bool {
        let mut are_public = self
            .demands()
            .iter()
            .map(|demand| PUBLIC.contains(&&*demand.attribute));
        match self {
            Self::CurrentUser => true,
            Self::Guard(site, _) if site.expression.is_some() => true,
            Self::Guard(site, _) if site.combine == Combine::Any => !are_public.any(|is| is),
            Self::Guard(site, _) if site.is_opaque => true,
            _ => !are_public.all(|is| is),
        }
    }

    pub(super) fn describe(&self) -> String {
        let names = Vec::from_iter(self.demands().iter().map(|demand| &*demand.attribute));
        match self {
            Self::Require(demand) => format!("Require {}", demand.attribute),
            Self::CurrentUser => "extractor CurrentUser".to_owned(),
            Self::Guard(site, _) => {
                let kind = if site.is_extractor {
                    "extractor"
                } else {
                    "guard"
                };
                match &site.expression {
                    Some(expression) => format!(
                        "{kind} `{}`",
                        Vec::from_iter(expression.text.split_whitespace()).join(" ")
                    ),
                    None if names.is_empty() => format!("{kind} of unknown attributes"),
                    None => format!(
                        "{kind} {}",
                        names.join(if site.combine == Combine::Any {
                            " or "
                        } else {
                            " and "
                        })
                    ),
                }
            }
        }
    }

    pub(super) fn forecast(&self, security: &Security) -> Forecast {
        match self.forecast_if_it_runs(security) {
            Forecast::Shut if self.is_ambiguous() => Forecast::on(format!(
                "the {}, which may be a namesake's (unknown)",
                self.describe()
            )),
            forecast => forecast,
        }
    }

    fn forecast_if_it_runs(&self, security: &Security) -> Forecast {
        let each = self
            .demands()
            .iter()
            .map(|demand| security.forecast(std::slice::from_ref(demand)));
        match self {
            Self::CurrentUser if security.token().any_user().is_none() => Forecast::Shut,
            Self::Guard(site, _) if site.is_opaque || site.expression.is_some() => {
                Forecast::on(format!("the {}", self.describe()))
            }
            Self::Guard(site, _) if site.combine == Combine::Any => {
                let has_veto = security.authorizer().voters().any(|voter| voter.is_veto());
                // A veto on one attribute may refuse although another is granted.
                let join = |one: Forecast, other: Forecast| match has_veto
                    && one != Forecast::Shut
                    && other != Forecast::Shut
                {
                    true => one.and(other),
                    false => one.or(other),
                };
                each.fold(Forecast::Shut, join)
            }
            _ => each.fold(Forecast::Open, Forecast::and),
        }
    }
}
