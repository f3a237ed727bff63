//! Taking a new password.

use axum::http::StatusCode;

use super::{Outcome, PageRequest, Problem};
use crate::PasswordFault;
use crate::texts::text;

impl PageRequest {
    /// The password in this field, if the policy accepts it for a user with this name and address.
    pub(crate) async fn new_password(
        &self,
        field: &str,
        name: &str,
        address: Option<&str>,
    ) -> Outcome<&str> {
        // A domain such as `example.com` is not the user's own word.
        let own = |text| str::split(text, '@').next().unwrap_or_default();
        let address = address.unwrap_or_default();
        let password = self.form.exact(field);
        let words = [own(name), own(address)];
        if password.eq_ignore_ascii_case(address) && !address.is_empty() {
            return Err(Problem::with(field, text::PASSWORD_OWN_WORDS).into());
        }
        match self.site.options.policy.check(password, &words).await {
            Ok(()) => Ok(password),
            Err(fault @ PasswordFault::Unchecked(_)) => {
                Err(Problem::new(StatusCode::SERVICE_UNAVAILABLE, fault.phrase()).into())
            }
            Err(fault) => Err(Problem::with(field, fault.phrase()).into()),
        }
    }
}
