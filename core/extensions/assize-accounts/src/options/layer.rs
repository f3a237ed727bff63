//! What the pages need of the security layer.

use std::sync::Arc;

use assize::Authorizer;
use assize::authentication::LoginThrottling;
use assize::http::{
    Firewall, FormLogin, JsonLogin, Logout, SecondFactors, SecurityLayer, SecurityLayerBuilder,
    TwoFactor,
};

use super::Accounts;
use crate::Page;

impl Accounts {
    /// The firewall whose users the pages are for. `main` by default.
    pub fn firewall_name(self, name: impl Into<String>) -> Self {
        Self {
            firewall: name.into(),
            ..self
        }
    }

    /// Starts a layer that has your table as its user provider, lists sessions, and accepts the
    /// pages' recovery codes. Add [`firewall`](Self::firewall) to it, and your stores.
    pub fn layer(&self, authorizer: Authorizer) -> SecurityLayerBuilder {
        SecurityLayer::builder(authorizer)
            .provider(Arc::clone(&self.users).provider())
            .list_sessions(true)
            .record_store(Arc::clone(&self.records))
            .second_factors(SecondFactors::new().recovery_codes(self.recovery_codes()))
    }

    /// A firewall with a login by form and by JSON, a second factor, a logout at `/logout`, and
    /// throttling. Call it after switching your features on. You can add to it. The pages also work
    /// with a firewall of your own, or one from a `security.yaml`.
    pub fn firewall(&self) -> Firewall {
        let (login, code) = (self.path_of(Page::Login), self.path_of(Page::Code));
        let firewall = Firewall::new(&self.firewall)
            .form_login(FormLogin::new().login_path(login).check_path(login))
            .json_login(JsonLogin::new().check_path(login))
            .entry_point("form_login")
            .two_factor(TwoFactor::new().auth_form_path(code).check_path(code))
            .logout(Logout::new())
            .login_throttling(LoginThrottling::new());
        #[cfg(feature = "passkeys")]
        let firewall = match self.pages.contains(&Page::Passkeys) {
            true => {
                let login = assize::http::PasskeyLogin::new(&self.origin);
                firewall.passkey_login(
                    self.site_name
                        .iter()
                        .fold(login, |login, name| login.site_name(name)),
                )
            }
            false => firewall,
        };
        match self.pages.contains(&Page::SignUp) {
            true => firewall.sign_up_path(self.path_of(Page::SignUp)),
            false => firewall,
        }
    }
}
