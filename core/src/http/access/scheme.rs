//! How a client sends its credentials, for a description of the API.

/// Where a request carries its credentials.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SchemeKind {
    /// In `Authorization: Bearer`.
    Bearer,
    /// As the whole of the header with this name.
    Header(String),
    /// In `Authorization: Basic`.
    Basic,
    /// In the session's cookie, which has this name.
    Session(String),
}

/// One way in which a client can send credentials to a firewall. Logins by a proxy and your own
/// [`Authenticator`](crate::http::Authenticator)s have no scheme.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LoginScheme {
    pub(crate) name: &'static str,
    pub(crate) kind: SchemeKind,
    pub(crate) has_scopes: bool,
}

impl LoginScheme {
    /// The name of the login, such as `access_token`, or `session`.
    pub fn name(&self) -> &str {
        self.name
    }

    /// Where the credentials go.
    pub fn kind(&self) -> &SchemeKind {
        &self.kind
    }

    /// Whether its credentials are limited by [`Scopes`](crate::http::Scopes).
    pub fn has_scopes(&self) -> bool {
        self.has_scopes
    }
}
