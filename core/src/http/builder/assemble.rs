//! Builds one firewall: installs its logins, and checks its options.

use std::sync::Arc;

use axum::http::HeaderValue;

use super::{EntryPointChoice, Firewall};
use crate::authentication::{AnyProvider, LoginPipeline};
use crate::http::access::Matcher;
use crate::http::firewall::{BuiltFirewall, EntryPoint, LayerDefaults, Parts, Setup};
use crate::http::response::{challenge, check_own_path, check_target};
use crate::http::session::Keys;
use crate::name::Quoted;

impl Firewall {
    pub(super) fn build(
        self,
        defaults: &LayerDefaults<'_>,
        faults: &mut Vec<String>,
    ) -> Option<BuiltFirewall> {
        let mut parts = self.install_logins(defaults, faults);
        if let Some(url) = &self.access_denied_url {
            faults.extend(check_target("access_denied_url", url).err());
        }
        if let Some(path) = &self.sign_up_path {
            faults.extend(check_own_path("sign_up_path", path).err());
            if defaults.records.is_none() {
                faults.push(
                    "`sign_up_path` needs a place for identities; give the layer a `record_store`"
                        .to_owned(),
                );
            }
            parts.pages.push(("sign_up_path", path.clone()));
            parts.sign_up_path = Some(path.clone());
        }
        if let Some(path) = &self.entry_point_path {
            faults.extend(check_target("entry_point_path", path).err());
            parts.pages.push(("entry_point_path", path.clone()));
        }
        if self
            .login_throttling
            .as_ref()
            .is_some_and(|throttling| throttling.max_attempts == 0)
        {
            faults.push("`max_attempts` must be at least 1".to_owned());
        }
        let matcher = Matcher::new(&self.conditions).map_err(|fault| faults.push(fault));
        let (entry_point, challenges) = self
            .entry(&parts)
            .map_err(|fault| faults.push(fault))
            .ok()?;
        let reauthentication_entry_point = self
            .reauthentication_entry_point(&parts)
            .map_err(|fault| faults.push(fault));
        let is_unknown = |name: &&String| {
            parts
                .authenticators
                .iter()
                .all(|login| login.name() != *name)
        };
        for name in self.two_factor_exempt.iter().filter(is_unknown) {
            faults.push(format!(
                "`two_factor_exempt` names {}, which is no login of this firewall",
                Quoted(name)
            ));
        }
        let bearers = parts.bearer_logins.iter().map(|&name| name.to_owned());
        let context = self.context.as_ref().unwrap_or(&self.name);
        Some(BuiltFirewall {
            reauthentication_entry_point: reauthentication_entry_point.ok()?,
            exempt_logins: bearers.chain(self.two_factor_exempt.clone()).collect(),
            matcher: matcher.ok()?,
            has_security: self.security,
            refuses_guests: self.refuses_guests,
            is_stateless: self.stateless,
            is_lazy: self.lazy,
            keys: Keys::new(&self.name, context),
            context: context.clone(),
            pipeline: self.pipeline(defaults),
            parts,
            entry_point,
            challenges,
            access_denied_url: self.access_denied_url,
            access_denied_handler: self.access_denied_handler,
            name: self.name,
        })
    }

    fn install_logins(&self, defaults: &LayerDefaults<'_>, faults: &mut Vec<String>) -> Parts {
        let mut parts = Parts::default();
        // Each error below names only the first login that causes it.
        let (mut first, mut needs_session, mut needs_provider) = (None, None, None);
        for login in self
            .logins
            .iter()
            .chain(&self.providers)
            .chain(self.sole_logins.values())
        {
            let name = login.name();
            let mut setup = Setup {
                login: name,
                firewall: &self.name,
                defaults,
                parts: &mut parts,
                faults,
                #[cfg(any(feature = "two-factor", feature = "oidc"))]
                is_stateless: self.stateless,
                needs_session: false,
                needs_provider: true,
            };
            login.install(&mut setup);
            first = first.or(Some(name));
            needs_session = needs_session.or(setup.needs_session.then_some(name));
            needs_provider = needs_provider.or(setup.needs_provider.then_some(name));
        }
        parts
            .authenticators
            .splice(..0, parts.first_authenticators.drain(..));
        parts.authenticators.append(&mut parts.last_authenticators);
        if let Some(name) = first.filter(|_| !self.security) {
            faults.push(format!(
                "`{name}` would never run, because `security` is off"
            ));
        }
        if let Some(name) = needs_session.filter(|_| self.stateless) {
            let remedy = match name {
                "form_login" => "use `json_login`",
                _ => "leave this login out",
            };
            faults.push(format!(
                "`{name}` needs a session, but the firewall is stateless; remove `stateless`, or {remedy}"
            ));
        }
        if let Some(name) =
            needs_provider.filter(|_| self.provider.is_none() && defaults.provider.is_none())
        {
            faults.push(format!(
                "`{name}` needs users; give the firewall or the layer a `provider`"
            ));
        }
        parts
    }

    fn pipeline(&self, defaults: &LayerDefaults<'_>) -> LoginPipeline {
        let provider = self
            .provider
            .as_ref()
            .or(defaults.provider.as_ref())
            .cloned();
        #[cfg(feature = "oidc")]
        let nobody = crate::authentication::ClaimsProvider::new;
        #[cfg(not(feature = "oidc"))]
        let nobody = crate::authentication::ChainProvider::new;
        let provider = provider.unwrap_or_else(|| AnyProvider::new(nobody()));
        let mut pipeline = LoginPipeline::new(provider, defaults.hashers.clone())
            .hide_user_not_found(defaults.hide_user_not_found);
        pipeline.shows_account_status = defaults.show_account_status;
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

    /// The name of the login that is the firewall's entry point.
    fn entry_point_name(&self, parts: &Parts) -> Result<Option<&'static str>, String> {
        let can_prompt = parts
            .authenticators
            .iter()
            .filter(|login| login.login_page().is_some() || login.challenge().is_some());
        let others = parts.entry_points.iter().map(|(name, _)| *name);
        let candidates = Vec::from_iter(can_prompt.map(|login| login.name()).chain(others));
        let names = Vec::from_iter(candidates.iter().map(|name| format!("`{name}`"))).join(", ");
        if let Some(name) = &self.entry_point {
            let found = candidates.into_iter().find(|candidate| candidate == name);
            return found.map(Some).ok_or_else(|| {
                format!(
                    "`entry_point` is {}, but the authenticators that can be one are: {names}",
                    Quoted(name)
                )
            });
        }
        let is_for_people = |name: &&&str| !parts.bearer_logins.contains(name);
        match *Vec::from_iter(candidates.iter().filter(is_for_people)) {
            [name] => Ok(Some(name)),
            [_, _, ..] if self.entry_point_handler.is_none() && self.entry_point_path.is_none() => {
                Err(format!(
                    "guests could be sent to any of {names}; name one with `entry_point`"
                ))
            }
            _ => Ok(candidates.first().copied()),
        }
    }

    fn reauthentication_entry_point(&self, parts: &Parts) -> Result<Option<EntryPoint>, String> {
        let name = match &self.re_authentication {
            None => return Ok(None),
            Some(EntryPointChoice::Handler(handler)) => {
                return Ok(Some(EntryPoint::Handler(handler.clone())));
            }
            Some(EntryPointChoice::Login(name)) => name,
        };
        let (entry_point, _) = Self::new(&self.name)
            .entry_point(name)
            .entry(parts)
            .map_err(|fault| fault.replacen("entry_point", "re_authentication_entry_point", 1))?;
        Ok(Some(entry_point))
    }

    fn entry(&self, parts: &Parts) -> Result<(EntryPoint, Vec<HeaderValue>), String> {
        let (name, all) = (self.entry_point_name(parts)?, || {
            parts.authenticators.iter().map(|login| &**login)
        });
        let chosen = all().find(|login| {
            Some(login.name()) == name
                && (login.login_page().is_some() || login.challenge().is_some())
        });
        let mut challenges = Vec::new();
        for text in chosen
            .into_iter()
            .chain(all())
            .filter_map(|login| login.challenge())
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
        let own = parts
            .entry_points
            .iter()
            .find(|(login, _)| Some(*login) == name && self.entry_point_path.is_none());
        let entry_point = match (
            self.entry_point_handler
                .as_ref()
                .or(own.map(|(_, handler)| handler)),
            self.entry_point_path
                .as_deref()
                .or(chosen.and_then(|login| login.login_page())),
        ) {
            (Some(handler), _) => EntryPoint::Handler(handler.clone()),
            (None, Some(page)) => EntryPoint::Page(page.to_owned()),
            (None, None) => EntryPoint::Challenge,
        };
        Ok((entry_point, challenges))
    }
}
