//! The forms that the layer answers, as a page must write them.

/// Where a form is posted to, and its CSRF token.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FormAction {
    /// The path to post to, without the [`path_prefix`](crate::http::RequestInfo::path_prefix).
    pub path: String,
    /// The token's field.
    pub csrf_field: String,
    /// The id to give to [`Visit::csrf_token`](crate::http::Visit::csrf_token).
    pub csrf_id: String,
}

impl FormAction {
    pub(in crate::http) fn new(path: &str, csrf_field: &str, csrf_id: &str) -> Self {
        Self {
            path: path.to_owned(),
            csrf_field: csrf_field.to_owned(),
            csrf_id: csrf_id.to_owned(),
        }
    }
}

/// The form of a [`FormLogin`](crate::http::FormLogin).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PasswordForm {
    /// The page that must show it.
    pub page: String,
    /// Where it is posted to.
    pub action: FormAction,
    /// The field of the login name.
    pub name_field: String,
    /// The field of the password.
    pub password_field: String,
}

/// The form that takes a second factor.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FactorForm {
    /// The page that must show it.
    pub page: String,
    /// Where it is posted to.
    pub action: FormAction,
    /// The field of the code.
    pub code_field: String,
}

/// The paths of a firewall's passkey login, without the
/// [`path_prefix`](crate::http::RequestInfo::path_prefix).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PasskeyForm {
    /// Where the form is posted to. It needs no CSRF token.
    pub action: String,
    /// Where a challenge is asked for.
    pub options: String,
    /// The script that makes the form work.
    pub script: String,
}

/// An identity provider, as a login page offers it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ProviderInfo {
    /// The name of its login.
    pub name: &'static str,
    /// The name to show to users.
    pub label: String,
    /// A link to this path begins a login. With `?link=PAGE`, it brings the logged-in user back to
    /// that page with a [`new_identity`](crate::http::Visit::new_identity).
    pub start_path: String,
    /// Whether its identities can be linked to users.
    pub can_be_linked: bool,
    /// Whether the provider reports when the user logged in. Otherwise its logins never count as
    /// recent, so it cannot be used to re-authenticate.
    pub can_ask_again: bool,
}
