//! Checking the options, and adding the login to its firewall.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};

use super::{ClientSecret, OidcLogin, callback, logout, start};
use crate::http::Visit;
use crate::http::firewall::{Handler, Login, PASSKEY, ProviderInfo, Setup, SingleSignOn};
use crate::http::response::check_own_path;
use crate::name::Quoted;

/// The parameters that `authorization_param` must not set, because the flow's safety depends on
/// them.
const OWN_PARAMETERS: [&str; 12] = [
    "client_id",
    "code_challenge",
    "code_challenge_method",
    "max_age",
    "nonce",
    "redirect_uri",
    "request",
    "request_uri",
    "response_mode",
    "response_type",
    "scope",
    "state",
];

/// Leaks each distinct name once. `Authenticator::name` returns a `&'static str`, and a provider's
/// name may come from a configuration file.
pub(super) fn interned(name: &str) -> &'static str {
    static NAMES: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    let known = names
        .get(name)
        .copied()
        .unwrap_or_else(|| name.to_owned().leak());
    names.insert(known);
    known
}

impl OidcLogin {
    pub(super) fn effective_start_path(&self) -> String {
        let usual = || {
            self.name.map_or("/oidc/start".to_owned(), |name| {
                format!("/login/with/{name}")
            })
        };
        self.start_path.clone().unwrap_or_else(usual)
    }

    pub(super) fn effective_check_path(&self) -> String {
        let usual = || {
            self.name.map_or("/oidc/callback".to_owned(), |name| {
                format!("/login/with/{name}/callback")
            })
        };
        self.check_path.clone().unwrap_or_else(usual)
    }

    fn check_name(&self, setup: &mut Setup<'_>, paths: [&String; 2]) {
        let name = Login::name(self);
        let is_plain =
            |byte: u8| byte.is_ascii_lowercase() || byte.is_ascii_digit() || b"-_".contains(&byte);
        if name.is_empty() || !name.bytes().all(is_plain) {
            setup.refuse("a provider's name has only lower-case letters, digits, `-` and `_`");
        }
        let parts = &setup.parts;
        let mut others = parts
            .authenticators
            .iter()
            .chain(&parts.first_authenticators);
        if name == PASSKEY || others.any(|other| other.name() == name) {
            return setup.refuse(
                "another login of this firewall has this name; give each provider its own `name`",
            );
        }
        let is_taken = |path: &&String| parts.urls.iter().any(|(_, known)| known == *path);
        let taken = paths
            .into_iter()
            .chain(&self.backchannel_logout)
            .find(is_taken);
        if let Some(path) = taken.filter(|_| self.name.is_some() || !parts.providers.is_empty()) {
            setup.refuse(&format!(
                "another login of this firewall has the path {}",
                Quoted(path)
            ));
        }
    }
}

impl Login for OidcLogin {
    fn name(&self) -> &'static str {
        self.name.unwrap_or("oidc_login")
    }

    fn install(&self, setup: &mut Setup<'_>) {
        if self.client_id.is_empty() {
            setup.refuse("`client_id` is empty");
        }
        if matches!(&self.secret, ClientSecret::Basic(secret) | ClientSecret::Post(secret) if secret.is_empty())
        {
            setup.refuse("the client's secret is empty");
        }
        for (name, _) in self
            .authorization_params
            .iter()
            .filter(|(name, _)| OWN_PARAMETERS.contains(&&**name))
        {
            setup.refuse(&format!(
                "the login sets the parameter {} itself; remove it",
                Quoted(name)
            ));
        }
        let (start_path, check_path) = (self.effective_start_path(), self.effective_check_path());
        self.check_name(setup, [&start_path, &check_path]);
        if !self.provider.speaks_oidc()
            && (self.enable_end_session
                || self.backchannel_logout.is_some()
                || self.max_age.is_some())
        {
            setup.refuse(
                "plain OAuth 2 has no `enable_end_session`, `backchannel_logout` or `max_age`",
            );
        }
        self.destinations.check(setup);
        setup.leads_to("post_logout_redirect_path", &self.post_logout_redirect_path);
        setup.check(check_own_path("start_path", &start_path));
        setup.parts.cookieless_paths.push(start_path.clone());
        setup.list_url(&start_path);
        setup.answer_at("check_path", &check_path);
        (setup.needs_session, setup.needs_provider) = (true, self.create_user.is_some());

        setup.parts.logout_may_leave_the_site |= self.enable_end_session;
        // A firewall's name cannot contain a line break, so the key is unambiguous.
        let key = self.name.map_or(setup.firewall.to_owned(), |name| {
            format!("{}\n{name}", setup.firewall)
        });
        let login = Arc::new(Self {
            key: key.clone(),
            ..self.clone()
        });
        if let Some(path) = &self.backchannel_logout {
            setup.check(check_own_path("backchannel_logout", path));
            setup.parts.cookieless_paths.push(path.clone());
            setup.list_url(path);
            setup.endpoint(logout::Backchannel(Arc::clone(&login)));
        }
        if self.uses_form_post() {
            setup.endpoint(callback::FormPost(check_path));
        }
        setup.endpoint(start::Start(Arc::clone(&login)));
        setup.authenticator(callback::Callback::new(Arc::clone(&login)));
        setup.parts.providers.push(SingleSignOn {
            key,
            info: ProviderInfo {
                name: Login::name(self),
                label: self
                    .label
                    .as_deref()
                    .or(self.name)
                    .unwrap_or("single sign-on")
                    .to_owned(),
                start_path,
                can_be_linked: self.name.is_some() && setup.defaults.records.is_some(),
                // Google ignores a request to authenticate again.
                can_ask_again: self.provider.speaks_oidc()
                    && !matches!(self.preset, Some(super::presets::Preset::Google)),
            },
            claims: self.claims.clone(),
            notices_last: self.backchannel_lifetime,
        });
        setup
            .parts
            .extensions
            .get_or_insert_default::<Vec<Arc<Self>>>()
            .push(Arc::clone(&login));
        let entry_point = move |visit: Visit, ()| {
            let login = Arc::clone(&login);
            async move { login.entry_point(&visit).await }
        };
        setup
            .parts
            .entry_points
            .push((Login::name(self), Handler::new(entry_point)));
    }
}
