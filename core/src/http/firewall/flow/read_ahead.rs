//! Prefetches the records that validating a login will read, so that one round trip loads them all.

use super::Flow;
use crate::http::session::StoredLogin;

impl Flow<'_> {
    pub(in crate::http::firewall) async fn expect_records_of(self, login: &StoredLogin) {
        let storage = self.storage();
        if !storage.reads_ahead() {
            return;
        }
        self.expect_list_of(&login.identifier);
        storage.expect_logout_notices(&login.proven_by);
        if let Some(watch) = login.watch() {
            storage.expect_logout_notices(&watch.markers);
        }
        if let Some((firewall, handle)) = &login.remembered_by
            && let Some(home) = self.shared.firewall_named(firewall)
            && let Some(cookie) = home
                .parts
                .remember_me
                .as_ref()
                .filter(|it| it.scheme.is_some())
        {
            cookie.expect_revocations(storage, &login.identifier, Some(handle));
        }
        if let Some(session) = self.visit.session_if_any() {
            session
                .id()
                .await
                .inspect(|&id| storage.keep_companions_of(id));
        }
    }

    pub(super) fn expect_list_of(self, identifier: &str) {
        if self.shared.session_limit.is_some() {
            self.storage()
                .expect_list(self.logins_of(identifier).owner());
        }
    }
}
