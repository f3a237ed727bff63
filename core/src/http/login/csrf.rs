//! The CSRF options of the forms that the layer answers.

use crate::http::firewall::FormAction;

#[derive(Clone, Debug)]
pub(super) struct FormCsrf {
    pub(super) is_enabled: bool,
    pub(super) parameter: String,
    pub(super) token_id: String,
}

impl FormCsrf {
    pub(super) fn new(token_id: &str) -> Self {
        Self {
            is_enabled: true,
            parameter: "_csrf_token".to_owned(),
            token_id: token_id.to_owned(),
        }
    }

    /// What a page needs to write a form that posts to `path`.
    pub(super) fn action(&self, path: &str) -> FormAction {
        FormAction::new(path, &self.parameter, &self.token_id)
    }
}

/// The setters of a type that has a field `csrf`. The comment is that of `enable_csrf`, and the
/// literal is the default id that the docs name.
macro_rules! csrf_setters {
    ($(#[$doc:meta])* default_id: $id:literal) => {
        $(#[$doc])*
        pub fn enable_csrf(mut self, enable_csrf: bool) -> Self {
            self.csrf.is_enabled = enable_csrf;
            self
        }

        /// The CSRF token's field. `_csrf_token` by default; the `X-CSRF-Token` header also works.
        pub fn csrf_parameter(mut self, csrf_parameter: impl Into<String>) -> Self {
            self.csrf.parameter = csrf_parameter.into();
            self
        }

        #[doc = concat!("The CSRF token's id. `", $id, "` by default.")]
        pub fn csrf_token_id(mut self, csrf_token_id: impl Into<String>) -> Self {
            self.csrf.token_id = csrf_token_id.into();
            self
        }
    };
}
