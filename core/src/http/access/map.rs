//! The compiled rules. Enforcing them and asking about them share this code.

use std::sync::Arc;

use axum::http::Method;

use super::allow_if;
use super::index::{Candidate, PathIndex};
use super::{AccessRule, Channel, CredentialLimit, Matcher, Scopes};
use crate::authentication::LoginFailure;
use crate::authorization::report_warnings;
use crate::authorization::{
    AUTHENTICATED, AccessDenied, Auditor, Authorizer, Demand, Place, PlacedProblem, RECENTLY,
    Requirement, SECOND_FACTOR, Security, VERY_RECENTLY,
};
use crate::erased::boxed;
use crate::expression::Expression;
use crate::http::RequestInfo;
use crate::name::SubjectType;

const REQUEST: &SubjectType = SubjectType::of::<RequestInfo>();

struct Compiled {
    source: AccessRule,
    matcher: Matcher,
    requirement: Requirement,
    /// Additional requirements, all of which must be met.
    further: Vec<Requirement>,
    is_open: bool,
}

impl Compiled {
    fn new(
        source: AccessRule,
        authorizer: &Authorizer,
        auditor: Option<&Auditor<'_>>,
    ) -> Result<Self, String> {
        source.limit.check()?;
        let is_a_condition = |role: &&String| {
            [RECENTLY, VERY_RECENTLY, SECOND_FACTOR].contains(&role.as_str())
                && authorizer.is_built_in(role)
        };
        let has_others = source.roles.len() > 1 || source.allow_if.is_some();
        if let Some(role) = source
            .roles
            .iter()
            .find(is_a_condition)
            .filter(|_| has_others)
        {
            return Err(format!(
                "any one of `roles` is enough, so {role} would let in users without the others; move it to `requires: [{role}]`"
            ));
        }
        let mut demands =
            Vec::from_iter(
                source
                    .roles
                    .iter()
                    .chain(&source.requires)
                    .map(|role| Demand {
                        attribute: role.clone(),
                        subject: Some(REQUEST),
                    }),
            );
        let mut requirement = Requirement::new(source.roles.clone());
        if let Some(text) = &source.allow_if {
            let expression =
                Expression::parse(text).map_err(|error| format!("in `allow_if`, {error}"))?;
            demands.extend(expression.demands(Some(REQUEST)));
            let is_about_the_login = expression.is_about_the_login();
            requirement = requirement.with_voter(allow_if::voter(expression), is_about_the_login);
        }
        if let Some(fault) = demands
            .iter()
            .find_map(|demand| auditor?.fault(demand, true))
        {
            return Err(fault);
        }
        Ok(Self {
            matcher: Matcher::new(&source.conditions)?,
            is_open: source.all_required().next().is_none()
                && requirement.is_open_to_all(authorizer, REQUEST),
            further: source
                .all_required()
                .map(|attribute| Requirement::new(vec![attribute.to_owned()]))
                .collect(),
            requirement,
            source,
        })
    }
}

pub(crate) struct AccessMap {
    rules: Vec<Compiled>,
    index: PathIndex,
    pub(crate) denies_unmatched: bool,
}

/// The firewall of a request, and its rule under each reading of its path.
pub(crate) struct Route {
    pub(crate) firewall: Option<usize>,
    pub(crate) rule: Option<usize>,
    other_readings: Vec<(RequestInfo, Option<usize>)>,
    pub(crate) is_exempt: bool,
    /// Whether the firewall refuses guests, whatever the rule says.
    pub(crate) refuses_guests: bool,
    /// The credential limit of the declared route.
    pub(crate) limit: Option<Arc<CredentialLimit>>,
}

impl Route {
    pub(crate) fn exempt(firewall: Option<usize>) -> Self {
        Self {
            firewall,
            rule: None,
            other_readings: Vec::new(),
            is_exempt: true,
            refuses_guests: false,
            limit: None,
        }
    }

    pub(crate) fn rules(&self) -> impl Iterator<Item = Option<usize>> {
        let others = self.other_readings.iter().map(|&(_, rule)| rule);
        [self.rule]
            .into_iter()
            .chain(others)
            .filter(|_| !self.is_exempt)
    }
}

impl AccessMap {
    pub(crate) fn new(
        sources: Vec<AccessRule>,
        denies_unmatched: bool,
        authorizer: &Authorizer,
        problems: &mut Vec<PlacedProblem>,
    ) -> Self {
        let auditor = Auditor::of(&authorizer.0);
        let compile =
            |(index, mut source): (usize, AccessRule)| {
                let place = Place::AccessRule(index, source.to_string());
                let mut warnings = Vec::from_iter(
                    source
                        .settle_public_access()
                        .map(|warning| place.has(warning).text),
                );
                let attributes = source.roles.iter().chain(&source.requires);
                warnings.extend(attributes.filter_map(|attribute| {
                    Some(place.has(auditor.as_ref()?.doubt(attribute)?).text)
                }));
                let denied = report_warnings(warnings, authorizer.0.denies_warnings);
                problems.extend(denied.into_iter().map(Into::into));
                Compiled::new(source, authorizer, auditor.as_ref())
                    .map_err(|fault| problems.push(place.has(fault)))
                    .ok()
            };
        let rules: Vec<_> = sources
            .into_iter()
            .enumerate()
            .filter_map(compile)
            .collect();
        let index = PathIndex::new(rules.iter().map(|rule| rule.matcher.linear_path()));
        let index = index.map_err(|error| {
            problems.push(format!("the access rules cannot be indexed: {error}").into())
        });
        Self {
            index: index.unwrap_or_default(),
            rules,
            denies_unmatched,
        }
    }

    pub(crate) fn rules(&self) -> impl ExactSizeIterator<Item = &AccessRule> {
        self.rules.iter().map(|rule| &rule.source)
    }

    #[cfg(feature = "axum")]
    pub(crate) fn rule(&self, place: usize) -> Option<&AccessRule> {
        Some(&self.rules.get(place)?.source)
    }

    #[cfg(feature = "axum")]
    pub(crate) fn matchers(&self) -> impl Iterator<Item = &Matcher> {
        self.rules.iter().map(|rule| &rule.matcher)
    }

    pub(crate) fn route(
        &self,
        firewall: Option<usize>,
        request: &RequestInfo,
    ) -> Result<Route, LoginFailure> {
        let mut other_readings = Vec::new();
        for reading in request.other_readings() {
            other_readings.extend(self.as_connect(&reading)?);
            let rule = self.first_match(&reading)?;
            other_readings.push((reading, rule));
        }
        other_readings.extend(self.as_connect(request)?);
        Ok(Route {
            firewall,
            rule: self.first_match(request)?,
            other_readings,
            is_exempt: false,
            refuses_guests: false,
            limit: None,
        })
    }

    /// A `CONNECT` is checked as a `GET`. This returns the request as a `CONNECT`, with its rule,
    /// if it must pass that way too. A WebSocket handshake need not, unless that rule lists
    /// `CONNECT`.
    fn as_connect(
        &self,
        request: &RequestInfo,
    ) -> Result<Option<(RequestInfo, Option<usize>)>, LoginFailure> {
        let Some(as_sent) = request.as_connect() else {
            return Ok(None);
        };
        let index = self.first_match(&as_sent)?;
        let rule = index.and_then(|index| self.rules.get(index));
        let is_named = rule.is_some_and(|rule| rule.matcher.names_connect());
        Ok((is_named || !request.opens_a_websocket()).then_some((as_sent, index)))
    }

    fn first_match(&self, request: &RequestInfo) -> Result<Option<usize>, LoginFailure> {
        for Candidate { rule, surely_fits } in self.index.candidates(request.path()) {
            if let Some(Compiled { matcher, .. }) = self.rules.get(rule)
                && (surely_fits || matcher.fits_path(request.path())?)
                && matcher.fits_all_but_path(request)?
            {
                return Ok(Some(rule));
            }
        }
        Ok(None)
    }

    /// Whether the request must be redirected to the other channel.
    pub(crate) fn is_on_wrong_channel(&self, route: &Route, request: &RequestInfo) -> bool {
        let required = route
            .rules()
            .filter_map(|rule| self.rules.get(rule?)?.source.requires_channel);
        required
            .map(|channel| channel == Channel::Https)
            .max()
            .is_some_and(|https| https != request.is_secure())
    }

    pub(crate) fn limit_of(&self, rule: Option<usize>) -> &CredentialLimit {
        let rule = rule.and_then(|index| self.rules.get(index));
        rule.map_or(CredentialLimit::NONE, |rule| &rule.source.limit)
    }

    /// For each reading of the path, the limits of the declared route and of the rule.
    pub(crate) fn limits<'a>(
        &'a self,
        route: &'a Route,
    ) -> impl Iterator<Item = [&'a CredentialLimit; 2]> {
        let own = route.limit.as_deref().unwrap_or(CredentialLimit::NONE);
        route.rules().map(move |rule| [own, self.limit_of(rule)])
    }

    /// Whether the route is granted whoever asks.
    pub(crate) fn is_open(&self, route: &Route) -> bool {
        !route.refuses_guests
            && route
                .rules()
                .all(|rule| match rule.and_then(|index| self.rules.get(index)) {
                    Some(rule) => rule.is_open,
                    None => !self.denies_unmatched,
                })
    }

    pub(crate) async fn judge(
        &self,
        route: &Route,
        request: &RequestInfo,
        security: &Security,
    ) -> Result<(), AccessDenied> {
        if route.is_exempt {
            return Ok(());
        }
        if route.refuses_guests && security.token().any_user().is_none() {
            return Err(AccessDenied::lacking(AUTHENTICATED));
        }
        if route.refuses_guests && !self.asks_the_voters(route.rule) {
            boxed(security.deny_if_banned(request)).await?;
        }
        self.judge_reading(route.rule, request, security).await?;
        for (reading, rule) in &route.other_readings {
            self.judge_reading(*rule, reading, security).await?;
        }
        Ok(())
    }

    fn asks_the_voters(&self, rule: Option<usize>) -> bool {
        rule.and_then(|index| self.rules.get(index))
            .is_some_and(|rule| !rule.is_open)
    }

    async fn judge_reading(
        &self,
        rule: Option<usize>,
        request: &RequestInfo,
        security: &Security,
    ) -> Result<(), AccessDenied> {
        match rule.and_then(|index| self.rules.get(index)) {
            // For a real request, a credential without the scope already counts as a guest. This
            // arm is for `may_open`, which asks about other URLs.
            Some(rule)
                if !rule.is_open
                    && rule.source.limit.is_set()
                    && security
                        .token()
                        .get::<Scopes>()
                        .is_some_and(|held| !rule.source.limit.allows(Some(held))) =>
            {
                Err(AccessDenied::lacking("another scope"))
            }
            Some(rule) => {
                let mut outcome = Ok(());
                for requirement in std::iter::once(&rule.requirement).chain(&rule.further) {
                    match requirement.check(security, REQUEST, request, None).await {
                        // Keep checking. If a later requirement refuses the user outright,
                        // re-authentication would not help.
                        Err(denied)
                            if denied.lacks_a_proof() && security.token().any_user().is_some() =>
                        {
                            outcome = outcome.and(Err(denied))
                        }
                        checked => checked?,
                    }
                }
                outcome
            }
            None if self.denies_unmatched => {
                Err(AccessDenied::lacking("a path without an access rule"))
            }
            None => Ok(()),
        }
    }

    /// Names the rule or the option that refuses every guest at `path`. `None` if a guest may get
    /// through.
    pub(crate) fn guest_blocker(&self, path: &str, authorizer: &Authorizer) -> Option<String> {
        match self
            .rules
            .iter()
            .find(|rule| rule.matcher.fits_route(&Method::GET, path).unwrap_or(true))
        {
            None => self.denies_unmatched.then(|| "`deny_unmatched`".to_owned()),
            Some(rule) => (!rule.matcher.depends_on_the_client()
                && std::iter::once(&rule.requirement)
                    .chain(&rule.further)
                    .any(|it| it.refuses_guests(authorizer, REQUEST)))
            .then(|| format!("the rule `{}`", rule.source)),
        }
    }
}

/// What the firewalls and rules make of one request. See [`SecurityLayer::access`](crate::http::SecurityLayer::access).
#[derive(Debug)]
pub struct Access {
    pub(crate) firewall: Option<String>,
    pub(crate) rule: Option<usize>,
    pub(crate) verdict: Result<(), AccessDenied>,
}

impl Access {
    /// The name of the firewall, if one matches.
    pub fn firewall(&self) -> Option<&str> {
        self.firewall.as_deref()
    }

    /// The position, from 0, of the rule that matches the decoded path.
    pub fn rule(&self) -> Option<usize> {
        self.rule
    }

    /// Whether the rules let the request through.
    pub fn is_granted(&self) -> bool {
        self.verdict.is_ok()
    }

    /// The refusal, if the rules do not let the request through.
    pub fn refusal(&self) -> Option<&AccessDenied> {
        self.verdict.as_ref().err()
    }
}
