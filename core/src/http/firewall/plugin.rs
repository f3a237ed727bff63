//! What a kind of login implements, and what it can add to a firewall.

use std::sync::Arc;
use std::time::Duration;

use axum::http::{Extensions, Method};
use axum::response::Response;

use super::{
    Authenticator, FactorForm, FormAction, Handler, PasskeyForm, PasswordForm, ProviderInfo, Visit,
};
use crate::authentication::{
    AnyProvider, Clock, CounterStore, LoginFailure, LoginListener, RecordStore, Secrets,
};
use crate::authorization::Auditor;
use crate::authorization::BoxFuture;
use crate::http::RequestInfo;
use crate::http::access::{LoginScheme, SchemeKind};
use crate::http::remember_me::RememberMeCookie;
use crate::http::response::{CookieOptions, check_own_path, check_target};
use crate::password::Hashers;

/// The options of one kind of login.
pub(crate) trait Login: Send + Sync + 'static {
    fn name(&self) -> &'static str;

    /// Checks the options, and adds its parts to the firewall.
    fn install(&self, setup: &mut Setup<'_>);
}

/// A request that the layer answers itself.
pub(crate) trait Endpoint: Send + Sync + 'static {
    fn supports(&self, request: &RequestInfo) -> bool;

    /// Whether the endpoint ignores the request's other credentials, which may be stale.
    fn ignores_credentials(&self) -> bool {
        false
    }

    // Not `async_trait`: its lifetime bounds keep rustc from reusing its proofs that the future is
    // `Send`, which costs seconds in each build.
    fn answer<'a>(&'a self, visit: &'a Visit) -> BoxFuture<'a, Result<Response, LoginFailure>>;
}

/// The form at which a pending login gives its second factor.
pub(crate) struct CodeForm {
    pub(crate) form: FactorForm,
    pub(crate) lifetime: Duration,
    /// Answers instead of the redirect to the form's page.
    pub(crate) handler: Option<Handler<()>>,
}

impl CodeForm {
    pub(crate) fn is_shown_by(&self, request: &RequestInfo) -> bool {
        self.form.page.split('?').next() == Some(request.path())
            && [Method::GET, Method::HEAD].contains(request.method())
    }

    pub(crate) fn is_sent_by(&self, request: &RequestInfo) -> bool {
        self.form.action.path == request.path() && request.method() == Method::POST
    }
}

/// What is needed to restore a login that an identity provider has vouched for.
pub(crate) struct SingleSignOn {
    /// The key that stored logins name the provider by. For an unnamed provider, it is the
    /// firewall's name.
    pub(crate) key: String,
    pub(crate) info: ProviderInfo,
    #[cfg(feature = "oidc")]
    pub(crate) claims: crate::http::ClaimMapping,
    /// How long logout notices are kept. An older login may have missed one, and so expires.
    pub(crate) notices_last: Duration,
}

#[derive(Clone)]
pub(crate) struct LogoutPolicy {
    pub(crate) keeps_data: bool,
    pub(crate) action: FormAction,
}

/// What the logins of one firewall have added to it.
#[derive(Default)]
pub(crate) struct Parts {
    pub(crate) authenticators: Vec<Arc<dyn Authenticator>>,
    /// These go before and after the others, once every login is installed.
    pub(crate) first_authenticators: Vec<Arc<dyn Authenticator>>,
    pub(crate) last_authenticators: Vec<Arc<dyn Authenticator>>,
    /// Each endpoint, with the name of the login that added it.
    pub(crate) endpoints: Vec<(&'static str, Arc<dyn Endpoint>)>,
    /// Entry points that do more than lead to a page.
    pub(crate) entry_points: Vec<(&'static str, Handler<()>)>,
    /// The logins by token or key. Their challenge is the entry point only if no other login offers
    /// one.
    pub(crate) bearer_logins: Vec<&'static str>,
    /// The schemes of the logins, not including the session cookie.
    #[cfg_attr(
        not(feature = "axum"),
        allow(dead_code, reason = "only the audit reads it")
    )]
    pub(crate) schemes: Vec<LoginScheme>,
    pub(crate) providers: Vec<SingleSignOn>,
    /// The page for a visitor whose identity belongs to no user.
    pub(crate) sign_up_path: Option<String>,
    #[cfg(feature = "passkeys")]
    pub(crate) relying_party: Option<crate::http::credential::webauthn::RelyingParty>,
    pub(crate) passkey_form: Option<PasskeyForm>,
    pub(crate) remember_me: Option<RememberMeCookie>,
    /// How long a family of refresh tokens lasts, if the firewall hands any out.
    pub(crate) refresh_lifetime: Option<Duration>,
    pub(crate) code_form: Option<CodeForm>,
    pub(crate) password_form: Option<PasswordForm>,
    pub(crate) has_password_check: bool,
    pub(crate) logout: Option<LogoutPolicy>,
    pub(crate) logout_may_leave_the_site: bool,
    /// The attribute that lets a user act as another.
    pub(crate) impersonation: Option<String>,
    /// The paths at which the firewall answers a POST itself.
    pub(crate) own_paths: Vec<String>,
    /// Every path that the firewall answers itself, with the name of the login that answers it.
    #[cfg_attr(
        not(feature = "axum"),
        allow(dead_code, reason = "only the audit reads it")
    )]
    pub(crate) urls: Vec<(&'static str, String)>,
    /// The pages that the application must serve, each with the name of its option.
    pub(crate) pages: Vec<(&'static str, String)>,
    /// The firewall's own paths whose requests need no cookie.
    pub(crate) cookieless_paths: Vec<String>,
    /// The cookies of the logins, each with the name of the login that sets it.
    pub(crate) cookies: Vec<(&'static str, CookieOptions)>,
    /// State that a login's public methods look up by type.
    pub(crate) extensions: Extensions,
}

/// What the layer gives to every firewall.
pub(crate) struct LayerDefaults<'a> {
    pub(crate) provider: Option<AnyProvider>,
    pub(crate) hashers: Hashers,
    pub(crate) hide_user_not_found: bool,
    pub(crate) show_account_status: bool,
    pub(crate) listeners: Vec<Arc<dyn LoginListener>>,
    pub(crate) secrets: Option<Secrets>,
    pub(crate) counters: Arc<dyn CounterStore>,
    pub(crate) records: Option<Arc<dyn RecordStore>>,
    pub(crate) clock: Clock,
    pub(crate) has_trusted_proxies: bool,
    /// Whether any request can count as HTTPS.
    pub(crate) may_be_https: bool,
    pub(crate) auditor: Option<Auditor<'a>>,
}

/// One login being installed.
pub(crate) struct Setup<'a> {
    pub(crate) login: &'static str,
    pub(crate) firewall: &'a str,
    pub(crate) defaults: &'a LayerDefaults<'a>,
    pub(crate) parts: &'a mut Parts,
    pub(crate) faults: &'a mut Vec<String>,
    #[cfg(any(feature = "two-factor", feature = "oidc"))]
    pub(crate) is_stateless: bool,
    pub(crate) needs_session: bool,
    pub(crate) needs_provider: bool,
}

impl Setup<'_> {
    pub(crate) fn check(&mut self, check: Result<(), String>) {
        if let Err(fault) = check {
            self.refuse(&fault);
        }
    }

    pub(crate) fn refuse(&mut self, fault: &str) {
        self.faults.push(format!("in `{}`, {fault}", self.login));
    }

    /// Checks and records a `path` that browsers are redirected to. It is the value of `option`.
    pub(crate) fn leads_to(&mut self, option: &'static str, path: &str) {
        self.check(check_target(option, path));
        self.parts.pages.push((option, path.to_owned()));
    }

    /// Claims the POSTs to `path`, which is the value of `option`.
    pub(crate) fn answer_at(&mut self, option: &str, path: &str) {
        self.check(check_own_path(option, path));
        self.parts.own_paths.push(path.to_owned());
        self.list_url(path);
    }

    /// For the audit.
    pub(crate) fn list_url(&mut self, path: &str) {
        self.parts.urls.push((self.login, path.to_owned()));
    }

    /// For the audit.
    pub(crate) fn list_scheme(&mut self, kind: SchemeKind, has_scopes: bool) {
        let name = self.login;
        self.parts.schemes.push(LoginScheme {
            name,
            kind,
            has_scopes,
        });
    }

    pub(crate) fn authenticator(&mut self, authenticator: impl Authenticator) {
        self.parts.authenticators.push(Arc::new(authenticator));
    }

    pub(crate) fn endpoint(&mut self, endpoint: impl Endpoint) {
        self.parts.endpoints.push((self.login, Arc::new(endpoint)));
    }
}
