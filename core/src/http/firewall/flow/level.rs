//! What a login is worth today.

use super::Flow;
use crate::authentication::signing::is_same;
use crate::http::session::StoredLogin;
use crate::identity::{Recency, Token, User};

impl Flow<'_> {
    /// Adds how recent the login is, and whether it has passed a second factor.
    pub(super) fn with_level(self, mut token: Token, login: &StoredLogin) -> Token {
        token.assurance.recency = self.recency(login.proven);
        token.assurance.has_second_factor = token
            .any_user()
            .is_some_and(|user| self.has_passed_the_factor(login, user));
        token
    }

    /// Changes with the user's second factor. `None` if they have none.
    pub(super) fn factor_stamp(self, user: &dyn User) -> Option<String> {
        self.shared.factors.as_ref()?.stamp(user)
    }

    pub(super) fn has_passed_the_factor(self, login: &StoredLogin, user: &dyn User) -> bool {
        let both = login
            .factor
            .as_ref()
            .and_then(|passed| Some((passed, self.factor_stamp(user)?)));
        both.is_some_and(|(passed, now)| is_same(passed, &now))
    }

    pub(super) fn recency(self, proven: Option<i64>) -> Recency {
        let Some(proven) = proven else {
            return Recency::Old;
        };
        let (shared, now) = (self.shared, self.now());
        match now.saturating_sub(proven).max(0).unsigned_abs() {
            age if age < shared.very_recent_lifetime.as_secs() => Recency::VeryRecent,
            age if age < shared.recent_lifetime.as_secs() => Recency::Recent,
            _ => Recency::Old,
        }
    }
}
