use std::sync::Arc;

use crate::authentication::{Credentials, PasswordCheck};
use crate::http::firewall::Setup;

/// A login's custom [`PasswordCheck`]. With `None`, passwords are checked against the user's hash.
#[derive(Clone, Default)]
pub(super) struct PasswordChecker(pub(super) Option<Arc<dyn PasswordCheck>>);

impl PasswordChecker {
    pub(super) fn install(&self, setup: &mut Setup<'_>) {
        setup.parts.has_password_check |= self.0.is_some();
    }

    pub(super) fn credentials(&self, name: &str, password: impl Into<String>) -> Credentials {
        let credentials = Credentials::password(name, password);
        match &self.0 {
            Some(check) => credentials.checked_by(Arc::clone(check)),
            None => credentials,
        }
    }
}

impl std::fmt::Debug for PasswordChecker {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(if self.0.is_some() { "custom" } else { "hash" })
    }
}
