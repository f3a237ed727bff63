//! What a key is limited to, and what a route or a rule lets in.

use std::collections::BTreeSet;

use crate::name::Quoted;

/// What a credential is limited to. It is a fact on the [`Token`](crate::Token), which voters read
/// with `cx.get::<Scopes>()`.
///
/// A credential with this fact acts as its user only where the route or its access rule names one of
/// its scopes. If both name scopes, both must be met. Elsewhere it is a guest, and a refusal is a 403
/// with `insufficient_scope`. The user's voters still decide, so a scope never grants anything.
///
/// An [`ApiKeys`](crate::http::ApiKeys) key always has it. For other tokens, see
/// [`AccessToken::scoped`](crate::http::AccessToken::scoped).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Scopes(BTreeSet<String>);

impl Scopes {
    /// Creates a set of these scopes. If it is empty, the credential is a guest everywhere.
    pub fn new(scopes: impl IntoIterator<Item: Into<String>>) -> Self {
        Self(scopes.into_iter().map(Into::into).collect())
    }

    /// Whether it has exactly this scope.
    pub fn contains(&self, scope: &str) -> bool {
        self.0.contains(scope)
    }

    /// The scopes, in sorted order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> {
        self.0.iter().map(String::as_str)
    }
}

/// Checks the syntax of a scope (RFC 6749, 3.3), so that a header can quote it.
pub(crate) fn check_scope(scope: &str) -> Result<(), String> {
    let is_allowed = |byte: u8| byte.is_ascii_graphic() && !b"\"\\".contains(&byte);
    match !scope.is_empty() && scope.bytes().all(is_allowed) {
        true => Ok(()),
        false => Err(format!(
            "{} cannot be a scope, which is ASCII without spaces, quotes or backslashes",
            Quoted(scope)
        )),
    }
}

/// Which credentials one route or one rule takes.
#[derive(Clone, Debug, Default)]
pub(crate) struct CredentialLimit {
    /// The accepted scopes, any one of which is enough.
    pub(crate) scopes: Vec<String>,
    pub(crate) is_for_sessions_only: bool,
}

impl CredentialLimit {
    pub(crate) const NONE: &Self = &Self {
        scopes: Vec::new(),
        is_for_sessions_only: false,
    };

    pub(crate) fn is_set(&self) -> bool {
        self.is_for_sessions_only || !self.scopes.is_empty()
    }

    pub(crate) fn check(&self) -> Result<(), String> {
        if self.is_for_sessions_only && !self.scopes.is_empty() {
            return Err(
                "no scope can reach what is for sessions only; remove one of the two".to_owned(),
            );
        }
        self.scopes.iter().try_for_each(|scope| check_scope(scope))
    }

    /// Whether this limit accepts a credential that is not a session. `held` is `None` if the
    /// credential is not limited by scopes.
    pub(crate) fn allows(&self, held: Option<&Scopes>) -> bool {
        let is_met = |held: &Scopes| {
            self.scopes.is_empty() || self.scopes.iter().any(|it| held.contains(it))
        };
        !self.is_for_sessions_only && held.is_none_or(is_met)
    }

    /// Whether the limits of a route and of its rule let a credential that is not a session act as
    /// its user. A scoped credential needs at least one of them to name a scope.
    pub(crate) fn admit(both: [&Self; 2], held: Option<&Scopes>) -> bool {
        both.iter().all(|limit| limit.allows(held))
            && (held.is_none() || both.iter().any(|limit| !limit.scopes.is_empty()))
    }

    pub(crate) fn describe(&self) -> Option<String> {
        match &*self.scopes {
            [] => self
                .is_for_sessions_only
                .then(|| "sessions only".to_owned()),
            scopes => Some(format!("scope {}", scopes.join(" or "))),
        }
    }
}
