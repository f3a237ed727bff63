//! The application's own authenticator.

use std::sync::Arc;

use crate::http::firewall::{Authenticator, Login, Setup};

#[derive(Clone)]
pub(crate) struct CustomLogin(Arc<dyn Authenticator>);

impl CustomLogin {
    pub(crate) fn new(authenticator: impl Authenticator) -> Self {
        Self(Arc::new(authenticator))
    }
}

impl Login for CustomLogin {
    fn name(&self) -> &'static str {
        self.0.name()
    }

    fn install(&self, setup: &mut Setup<'_>) {
        setup.needs_provider = self.0.starts_session();
        setup.parts.authenticators.push(Arc::clone(&self.0));
    }
}
