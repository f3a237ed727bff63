//! What is kept of a request. It is bounded, and holds no query, header, body or error text.

use axum::http::StatusCode;

use crate::http::firewall::{Origin, Visit};
use crate::http::recording::{Profile, Recorder, cut};
use crate::identity::{Token, User};

const MOST_ROLES: usize = 200;

fn authenticator(visit: &Visit) -> Option<&'static str> {
    let mut logins = visit.built_firewall()?.parts.authenticators.iter();
    match (
        logins.find(|login| login.supports(visit.request())),
        visit.origin(),
    ) {
        (Some(login), _) => Some(login.name()),
        (None, Origin::Session) => Some("session"),
        (None, Origin::RememberMe) => Some("remember_me"),
        (None, _) => None,
    }
}

impl Profile {
    pub(super) fn of(visit: &Visit, recorder: &Recorder, status: StatusCode) -> Self {
        let (security, authenticator) = (visit.known_so_far(), authenticator(visit));
        let token = security.as_ref().map(|security| security.token());
        let own = token
            .and_then(Token::any_user)
            .map(User::roles)
            .unwrap_or_default();
        let roles = security
            .iter()
            .flat_map(|security| security.roles())
            .take(MOST_ROLES);
        let decisions = recorder.take();
        Self {
            id: 0,
            method: cut(visit.request().method().as_str()),
            path: cut(visit.request().path()),
            status: status.as_u16(),
            firewall: visit.firewall().map(cut),
            authenticator,
            is_loaded: token.is_some(),
            user: token
                .and_then(Token::any_user)
                .map(|user| cut(&user.identifier())),
            impersonator: token
                .and_then(Token::impersonator)
                .map(|user| cut(&user.identifier())),
            roles: roles
                .map(|role| (cut(&role), !own.contains(&role)))
                .collect(),
            rule: visit
                .route()
                .rule
                .and_then(|index| visit.layer().rules().nth(index))
                .map(|rule| cut(&rule.to_string())),
            decisions,
        }
    }
}
