//! A user who must have a second factor and has none. They are a guest, except where they set one up.

use super::{FactorState, Flow};
use crate::authentication::LoginFailure;
use crate::authorization::Security;
use crate::http::RequestInfo;
use crate::http::firewall::CodeForm;
use crate::http::firewall::visit::Origin;
use crate::http::session::StoredLogin;
use crate::identity::Token;

pub(in crate::http::firewall) fn must_set_up() -> LoginFailure {
    LoginFailure::Refused("Set up a second factor first.".to_owned())
}

impl<'a> Flow<'a> {
    pub(in crate::http) fn setup_path(self) -> Option<&'a str> {
        self.shared.factors.as_ref()?.setup_path()
    }

    /// A guest's `Security` if the user must still set up a factor and may not count on this
    /// request.
    pub(super) fn guest_until_set_up(self, login: &StoredLogin, token: &Token) -> Option<Security> {
        let (path, request) = (self.setup_path()?, self.visit.request());
        let is_below = |reading: &RequestInfo| {
            let rest = reading.path().strip_prefix(path.trim_end_matches('/'));
            rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
        };
        // The set-up page asks a user who has a passkey for it, at the form for the code.
        let has_passkeys = self.firewall.parts.passkey_form.is_some();
        let is_the_code_form = |it: &CodeForm| {
            (it.is_shown_by(request) || it.is_sent_by(request)) && request.has_one_path()
        };
        let is_there = is_below(request) && request.other_readings().all(|it| is_below(&it))
            || has_passkeys && self.code_form().is_some_and(is_the_code_form);
        if is_there && login.full
            || self.factor_state_with(login, token.any_user()?, &|| token.clone())
                != FactorState::MustSetUp
        {
            return None;
        }
        // A remembered user gives their password first, like any guest.
        self.visit.set_origin(if login.full {
            Origin::MustSetUpFactor
        } else {
            Origin::None
        });
        Some(self.visit.guest())
    }
}
