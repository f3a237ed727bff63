//! A firewall, checked and ready to serve.

use std::sync::Arc;

use axum::http::{HeaderValue, Method};

use crate::authentication::{
    AnyProvider, ChainProvider, Clock, CounterStore, LoginListener, LoginPipeline, Secrets,
};
use crate::authorization::{AccessDenied, Auditor, Demand};
use crate::http::Firewall;
use crate::http::access::Matcher;
use crate::http::firewall::Handler;
use crate::http::login::remember_me::BuiltRememberMe;
use crate::http::login::{Way, challenge};
use crate::http::response::check_target;
use crate::http::session::Keys;
use crate::http::{Logout, SwitchUser};
use crate::name::Quoted;
use crate::password::Hashers;

pub(crate) enum EntryPoint {
    Page(String),
    Challenge,
    Handler(Handler<()>),
}

/// What the layer gives to every firewall.
pub(crate) struct LayerDefaults<'a> {
    pub(crate) provider: Option<AnyProvider>,
    pub(crate) hashers: Hashers,
    pub(crate) hide_user_not_found: bool,
    pub(crate) listeners: Vec<Arc<dyn LoginListener>>,
    pub(crate) secrets: Option<Secrets>,
    pub(crate) counters: Arc<dyn CounterStore>,
    pub(crate) clock: Clock,
    pub(crate) has_trusted_proxies: bool,
    pub(crate) auditor: Option<Auditor<'a>>,
}

pub(crate) struct BuiltFirewall {
    pub(crate) name: String,
    pub(crate) matcher: Matcher,
    pub(crate) has_security: bool,
    pub(crate) refuses_guests: bool,
    pub(crate) is_stateless: bool,
    pub(crate) is_lazy: bool,
    pub(crate) keys: Keys,
    pub(crate) pipeline: LoginPipeline,
    pub(crate) ways: Vec<Way>,
    pub(crate) entry_point: EntryPoint,
    /// For `WWW-Authenticate`, the entry point's first. Never empty.
    pub(crate) challenges: Vec<HeaderValue>,
    pub(crate) access_denied_url: Option<String>,
    pub(crate) access_denied_handler: Option<Handler<AccessDenied>>,
    pub(crate) logout: Option<Logout>,
    pub(crate) remember_me: Option<BuiltRememberMe>,
    pub(crate) switch_user: Option<SwitchUser>,
}

impl BuiltFirewall {
    pub(crate) fn new(
        firewall: Firewall,
        defaults: &LayerDefaults<'_>,
        problems: &mut Vec<String>,
    ) -> Option<Self> {
        let mut faults = firewall.faults(defaults);
        let matcher = Matcher::new(&firewall.conditions)
            .map_err(|fault| faults.push(fault))
            .ok();
        let entry = firewall.entry().map_err(|fault| faults.push(fault)).ok();
        let remember_me = firewall.remember_me.clone().and_then(|options| {
            options
                .prepare(&firewall.name, defaults)
                .map_err(|fault| faults.push(fault))
                .ok()
        });
        problems.extend(
            faults
                .iter()
                .map(|fault| format!("firewall {}: {fault}", Quoted(&firewall.name))),
        );

        let (entry_point, challenges) = entry?;
        Some(Self {
            matcher: matcher?,
            has_security: firewall.security,
            refuses_guests: firewall.refuses_guests,
            is_stateless: firewall.stateless,
            is_lazy: firewall.lazy,
            keys: Keys::new(
                &firewall.name,
                firewall.context.as_ref().unwrap_or(&firewall.name),
            ),
            pipeline: firewall.pipeline(defaults),
            ways: firewall.ways,
            entry_point,
            challenges,
            access_denied_url: firewall.access_denied_url,
            access_denied_handler: firewall.access_denied_handler,
            logout: firewall.logout,
            remember_me,
            switch_user: firewall.switch_user,
            name: firewall.name,
        })
    }

    /// The paths that the firewall answers itself, to a POST.
    pub(crate) fn own_paths(&self) -> impl Iterator<Item = &str> {
        let logout = self.logout.iter().map(|logout| logout.path.as_str());
        self.ways
            .iter()
            .filter_map(|way| way.check_path.as_deref())
            .chain(logout)
    }

    pub(crate) fn may_take(&self, method: &Method, path: &str) -> bool {
        self.matcher.fits_route(method, path).unwrap_or(true)
    }
}

impl Firewall {
    fn pipeline(&self, defaults: &LayerDefaults<'_>) -> LoginPipeline {
        let provider = self
            .provider
            .as_ref()
            .or(defaults.provider.as_ref())
            .cloned();
        let provider = provider.unwrap_or_else(|| AnyProvider::new(ChainProvider::new()));
        let mut pipeline = LoginPipeline::new(provider, defaults.hashers.clone())
            .hide_user_not_found(defaults.hide_user_not_found);
        (pipeline.checkers, pipeline.listeners) =
            (self.checkers.clone(), defaults.listeners.clone());
        let Some(mut throttling) = self.login_throttling.clone() else {
            return pipeline;
        };
        throttling
            .store
            .get_or_insert_with(|| Arc::clone(&defaults.counters));
        throttling
            .clock
            .get_or_insert_with(|| defaults.clock.clone());
        pipeline.login_throttling(&self.name, throttling)
    }

    fn faults(&self, defaults: &LayerDefaults<'_>) -> Vec<String> {
        let mut faults: Vec<_> = self
            .ways
            .iter()
            .flat_map(|way| way.faults(defaults.has_trusted_proxies, defaults.secrets.is_some()))
            .collect();
        faults.extend(
            self.access_denied_url
                .iter()
                .filter_map(|url| check_target("access_denied_url", url).err()),
        );
        faults.extend(self.logout.iter().flat_map(Logout::faults));
        if self
            .login_throttling
            .as_ref()
            .is_some_and(|throttling| throttling.max_attempts == 0)
        {
            faults.push("`max_attempts` must be at least 1".to_owned());
        }
        if let Some((switch, auditor)) = self.switch_user.as_ref().zip(defaults.auditor.as_ref()) {
            let fault = auditor.fault(
                &Demand {
                    attribute: switch.role.clone(),
                    subject: None,
                },
                true,
            );
            faults.extend(fault.map(|fault| format!("in `switch_user`, {fault}")));
        }

        let extras = [
            ("logout", self.logout.is_some()),
            ("remember_me", self.remember_me.is_some()),
            ("switch_user", self.switch_user.is_some()),
        ];
        let extras = || {
            extras
                .into_iter()
                .filter_map(|(name, is_set)| is_set.then_some(name))
        };
        let ways = |test: fn(&Way) -> bool| {
            self.ways
                .iter()
                .filter(move |way| test(way))
                .map(|way| way.authenticator.name())
        };
        if let Some(name) = ways(|_| true)
            .chain(extras())
            .next()
            .filter(|_| !self.security)
        {
            faults.push(format!(
                "`{name}` would never run, because `security` is off"
            ));
        }
        if let Some(name) = ways(|way| way.needs_session)
            .chain(extras())
            .next()
            .filter(|_| self.stateless)
        {
            faults.push(format!(
                "`{name}` needs a session, but the firewall is stateless"
            ));
        }
        if let Some(name) = ways(|way| way.needs_provider)
            .chain(extras())
            .next()
            .filter(|_| self.provider.is_none() && defaults.provider.is_none())
        {
            faults.push(format!(
                "`{name}` needs users; give the firewall or the layer a `provider`"
            ));
        }
        faults
    }

    fn entry(&self) -> Result<(EntryPoint, Vec<HeaderValue>), String> {
        let all = || self.ways.iter().map(|way| &*way.authenticator);
        let candidates: Vec<_> = all()
            .filter(|way| way.login_page().is_some() || way.challenge().is_some())
            .collect();
        let names =
            Vec::from_iter(candidates.iter().map(|way| format!("`{}`", way.name()))).join(", ");
        let chosen = match (&self.entry_point, candidates.as_slice()) {
            (Some(name), _) => Some(*candidates.iter().find(|way| way.name() == name).ok_or_else(|| {
                format!("`entry_point` is {}, but the authenticators that can be one are: {names}", Quoted(name))
            })?),
            (None, [_, _, ..]) if self.entry_point_handler.is_none() => return Err(format!("guests could be sent to any of {names}; name one with `entry_point`")),
            (None, candidates) => candidates.first().copied(),
        };

        let mut challenges = Vec::new();
        for text in chosen
            .into_iter()
            .chain(all())
            .filter_map(|way| way.challenge())
        {
            let header =
                HeaderValue::try_from(text).map_err(|_| "a realm must be printable ASCII")?;
            if !challenges.contains(&header) {
                challenges.push(header);
            }
        }
        if challenges.is_empty() {
            let fallback = challenge(
                if self.stateless { "Bearer" } else { "Session" },
                &self.name,
            );
            challenges.push(
                fallback
                    .try_into()
                    .map_err(|_| "a firewall's name must not hold control characters")?,
            );
        }
        let entry_point = match (
            &self.entry_point_handler,
            chosen.and_then(|way| way.login_page()),
        ) {
            (Some(handler), _) => EntryPoint::Handler(handler.clone()),
            (None, Some(page)) => EntryPoint::Page(page.to_owned()),
            (None, None) => EntryPoint::Challenge,
        };
        Ok((entry_point, challenges))
    }
}
