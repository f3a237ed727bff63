//! Whether a token or an API key may act as its user on this request.

use std::sync::atomic::Ordering::Relaxed;

use axum::http::header::WWW_AUTHENTICATE;
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};

use super::{Origin, Visit};
use crate::authorization::Security;
use crate::http::Scopes;
use crate::http::access::{CredentialLimit, Route};
use crate::http::firewall::flow::FamilyOfToken;
use crate::http::response::Problem;
use crate::identity::Token;

impl Visit {
    pub(in crate::http) fn admits(&self, token: &Token) -> bool {
        let held = token.get::<Scopes>();
        match self.is_answered_by_the_layer() {
            true => held.is_none(),
            false => self.limits().all(|both| CredentialLimit::admit(both, held)),
        }
    }

    pub(in crate::http) fn note_limits_of(&self, token: &Token) {
        let has_scopes = token.get::<Scopes>().is_some();
        let has_a_family = token.get::<FamilyOfToken>().is_some();
        let identity = &self.0.identity;
        identity.brought_scopes.fetch_or(has_scopes, Relaxed);
        identity.brought_a_family.fetch_or(has_a_family, Relaxed);
    }

    /// Whether the request came with a JWT that belongs to a family of refresh tokens.
    pub(in crate::http) fn has_brought_a_family(&self) -> bool {
        self.0.identity.brought_a_family.load(Relaxed)
    }

    /// Whether the request came with a credential that has scopes. Such a request starts no login,
    /// and leaves the session of its cookie alone.
    pub(in crate::http) fn has_brought_scopes(&self) -> bool {
        self.0.identity.brought_scopes.load(Relaxed)
    }

    /// Whether this request's credential would be admitted on another `route`.
    pub(super) fn would_count_at(&self, route: &Route, token: &Token) -> bool {
        let mut limits = self.shared().access.limits(route);
        !matches!(self.origin(), Origin::Login { is_kept: false, .. })
            || limits.all(|both| CredentialLimit::admit(both, token.get()))
    }

    fn limits(&self) -> impl Iterator<Item = [&CredentialLimit; 2]> {
        self.shared().access.limits(self.route())
    }

    /// No access rule applies to a request that the layer answers itself, so no scope grants access
    /// to it.
    fn is_answered_by_the_layer(&self) -> bool {
        let request = self.request();
        #[cfg(feature = "profiler")]
        if self
            .shared()
            .profiler
            .iter()
            .any(|it| it.is_asked_for(request))
        {
            return true;
        }
        self.built_firewall().is_some_and(|firewall| {
            let parts = &firewall.parts;
            parts
                .endpoints
                .iter()
                .any(|(_, endpoint)| endpoint.supports(request))
                || request.method() == Method::POST
                    && parts.own_paths.iter().any(|path| path == request.path())
        })
    }

    pub(in crate::http) fn continue_out_of_scope(&self, is_a_token: bool) -> Security {
        self.set_origin(Origin::OutOfScope { is_a_token });
        self.continue_as(self.guest())
    }

    /// The 403 of RFC 6750, section 3.1. It is not a 401, because logging in again would not help.
    pub(in crate::http::firewall) fn insufficient_scope(&self) -> Response {
        let limits = Vec::from_iter(self.limits().flatten());
        let mut scopes = Vec::from_iter(
            limits
                .iter()
                .filter_map(|it| it.scopes.first())
                .map(String::as_str),
        );
        scopes.sort_unstable();
        scopes.dedup();
        let (detail, wanted) = match scopes.join(" ") {
            _ if limits.iter().any(|it| it.is_for_sessions_only) => {
                ("This needs a session.".to_owned(), String::new())
            }
            none if none.is_empty() => ("No scope reaches this.".to_owned(), none),
            scopes => (
                format!("This needs the scope {scopes}."),
                format!(", scope=\"{scopes}\""),
            ),
        };
        let mut response = Problem::new(
            StatusCode::FORBIDDEN,
            format!("insufficient_scope: {detail}"),
        )
        .into_response();
        let challenges = self
            .built_firewall()
            .into_iter()
            .flat_map(|it| &it.challenges);
        let for_tokens = challenges
            .filter_map(|it| it.to_str().ok())
            .find(|it| it.starts_with("Bearer ") || it.starts_with("ApiKey "));
        let challenge = format!(
            "{}, error=\"insufficient_scope\"{wanted}",
            for_tokens.unwrap_or("Bearer realm=\"api\"")
        );
        response.headers_mut().extend(
            challenge
                .try_into()
                .ok()
                .map(|value| (WWW_AUTHENTICATE, value)),
        );
        response
    }

    /// Whether the request has a token that the client itself must have added.
    #[cfg(feature = "axum")]
    pub(crate) fn cannot_be_forged(&self) -> bool {
        // A proxy may turn its own cookie into a token's header.
        matches!(
            self.origin(),
            Origin::Login {
                is_a_token: true,
                ..
            } | Origin::OutOfScope { is_a_token: true }
        ) && !self.request().may_be_another_origins_form()
    }
}
