//! Describes a firewall to the application's pages, so that they need not repeat its options.

use super::{
    BuiltFirewall, FactorForm, FormAction, PasskeyForm, PasswordForm, ProviderInfo, SecurityLayer,
};
use crate::authentication::{AnyProvider, UserProvider};

/// The forms that a firewall answers, and where its users come from. See
/// [`SecurityLayer::firewall_info`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FirewallInfo {
    /// Its [context](crate::http::Firewall::context), which is its name unless you set one.
    pub context: String,
    /// Its user provider.
    pub users: AnyProvider,
    /// The first of its `form_login`s.
    pub password_form: Option<PasswordForm>,
    /// Its login by passkey.
    pub passkey_form: Option<PasskeyForm>,
    /// Its identity providers, in order.
    pub providers: Vec<ProviderInfo>,
    /// Its [`sign_up_path`](crate::http::Firewall::sign_up_path).
    pub sign_up_path: Option<String>,
    /// The field that asks for a remember-me cookie, if there is one to ask for.
    pub remember_me_field: Option<String>,
    /// The form of its `two_factor`, or of a firewall that shares its logins.
    pub factor_form: Option<FactorForm>,
    /// Where its `logout` is posted to.
    pub logout_form: Option<FormAction>,
    /// Whether a logout may be redirected to another site, which `form-action 'self'` would block.
    pub logout_may_leave_the_site: bool,
    /// Whether one of its logins checks passwords without their hash, for example against a
    /// directory.
    pub has_password_check: bool,
    /// Whether the layer [lists sessions](crate::http::SecurityLayerBuilder::list_sessions).
    pub lists_sessions: bool,
    /// Whether the layer accepts recovery codes.
    pub takes_recovery_codes: bool,
    /// The page at which users set up a second factor that is required of them.
    pub factor_setup_path: Option<String>,
    /// Whether users can mark a browser as trusted.
    pub trusts_browsers: bool,
    /// The names of your own second factors that do not say whether they go by mail.
    pub factors_that_may_go_by_mail: Vec<&'static str>,
    /// The other firewalls that keep logins or keys for this table of users, under identifiers from
    /// another column. The layer cannot tell which of those belong to a user of this firewall.
    #[doc(hidden)]
    pub firewalls_with_other_identifiers: Vec<String>,
}

impl SecurityLayer {
    /// What a login page needs to know of the named firewall. `None` if no firewall with that name
    /// has sessions.
    pub fn firewall_info(&self, name: &str) -> Option<FirewallInfo> {
        let shared = &*self.0;
        let firewall = shared.firewall_named(name);
        let firewall = firewall.filter(|it| it.has_security && !it.is_stateless)?;
        let (parts, factors) = (&firewall.parts, shared.factors.as_ref());
        let cookie = parts.remember_me.as_ref();
        let source = firewall.pipeline.provider.__source();
        let has_other_identifiers = |other: &&BuiltFirewall| {
            let mut sources = source.iter().zip(other.pipeline.provider.__source());
            other.keeps_logins_or_keys()
                && sources.any(|(own, other)| own.has_other_identifiers_than(&other))
        };
        let apart = shared.firewalls.iter().filter(has_other_identifiers);
        Some(FirewallInfo {
            firewalls_with_other_identifiers: apart.map(|it| it.name.clone()).collect(),
            context: firewall.context.clone(),
            users: firewall.pipeline.provider.clone(),
            password_form: parts.password_form.clone(),
            providers: parts.providers.iter().map(|it| it.info.clone()).collect(),
            sign_up_path: parts.sign_up_path.clone(),
            passkey_form: parts.passkey_form.clone(),
            remember_me_field: cookie.and_then(|cookie| cookie.parameter.clone()),
            factor_form: shared.code_form_of(firewall).map(|code| code.form.clone()),
            logout_form: parts.logout.as_ref().map(|logout| logout.action.clone()),
            logout_may_leave_the_site: (shared.sharing_logins_with(firewall))
                .any(|other| other.parts.logout_may_leave_the_site),
            has_password_check: parts.has_password_check,
            lists_sessions: shared.session_limit.is_some(),
            takes_recovery_codes: factors.is_some_and(|it| it.has_a_backup()),
            factor_setup_path: factors.and_then(|it| it.setup_path().map(str::to_owned)),
            trusts_browsers: factors.is_some_and(|it| it.trust_lifetime.is_some()),
            factors_that_may_go_by_mail: factors
                .map(|it| it.of_unknown_channel())
                .unwrap_or_default(),
        })
    }
}
