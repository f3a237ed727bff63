//! Revoking a remember-me cookie: its row is deleted if it has one, and otherwise the session store
//! records the revocation.

use super::cookie::{Exchange, RememberMeCookie};
use crate::authentication::{LoginFailure, RememberMeStore};
use crate::http::session::{CookieId, Marker, Storage, StoredLogin};

/// Revokes one series when its user is not known. Version 1.1 used only this kind of marker.
const REVOKED_SERIES: &str = "assize revoked remember-me v1";

impl RememberMeCookie {
    pub(crate) fn rows(&self) -> Option<&dyn RememberMeStore> {
        self.scheme.as_ref()?.rows()
    }

    /// When a cookie that is issued at this time expires.
    fn expiry_from(&self, issued: i64) -> i64 {
        issued.saturating_add_unsigned(self.lifetime.as_secs())
    }

    pub(crate) fn may_have_issued(&self, id: &CookieId) -> bool {
        id.firewall
            .as_ref()
            .is_none_or(|name| *name == self.firewall)
    }

    pub(crate) fn expect_revocations(&self, storage: &Storage, user: &str, series: Option<&str>) {
        storage.expect_revoked_cookies(&self.firewall, user);
        series.inspect(|series| storage.expect_marker(&[REVOKED_SERIES, series]));
    }

    /// Whether the session store has revoked the cookie. Rows are not checked. `expires` is the
    /// cookie's own expiry, if it has one.
    pub(super) async fn is_revoked(
        &self,
        storage: &Storage,
        user: &str,
        id: &CookieId,
        expires: Option<i64>,
    ) -> Result<bool, LoginFailure> {
        let revoked = storage.revoked_cookies(&self.firewall, user).await;
        if revoked
            .map_err(LoginFailure::failed)?
            .contain(&id.tag, expires)
        {
            return Ok(true);
        }
        let Some(series) = &id.series else {
            return Ok(false);
        };
        let marker = storage.marker(&[REVOKED_SERIES, series]).await;
        Ok(marker.map_err(LoginFailure::failed)?.is_some())
    }

    /// Whether a cookie that the request did not bring could still log its user in.
    pub(crate) async fn is_alive(
        &self,
        storage: &Storage,
        user: &str,
        id: &CookieId,
    ) -> Result<bool, LoginFailure> {
        let has_its_row = match self.scheme.as_ref().zip(id.series.as_ref()) {
            Some((scheme, series)) => scheme
                .is_current(series)
                .await
                .map_err(LoginFailure::failed)?,
            None => true,
        };
        Ok(has_its_row && !self.is_revoked(storage, user, id, None).await?)
    }

    /// The identifier of the value's user, if the value is of a built-in kind, the latest, and not
    /// revoked.
    pub(crate) async fn holder(
        &self,
        storage: &Storage,
        value: &str,
    ) -> Result<Option<String>, LoginFailure> {
        let Some(scheme) = &self.scheme else {
            return Ok(None);
        };
        let Some(user) = scheme.holder(value).await.map_err(LoginFailure::failed)? else {
            return Ok(None);
        };
        let is_revoked = self
            .is_revoked(storage, &user, &self.id_of(value), scheme.expiry(value))
            .await?;
        Ok((!is_revoked).then_some(user))
    }

    /// Whether a remember-me login with this `handle` is still valid.
    pub(crate) async fn is_current(
        &self,
        exchange: Exchange<'_>,
        login: &StoredLogin,
        handle: &str,
    ) -> Result<bool, LoginFailure> {
        let Some(scheme) = &self.scheme else {
            return self
                .handler
                .is_current(handle)
                .await
                .map_err(LoginFailure::failed);
        };
        let expires = scheme
            .rows()
            .is_none()
            .then(|| self.expiry_from(login.seen));
        if self
            .is_revoked(
                exchange.storage,
                &login.identifier,
                &self.id(Some(handle), handle),
                expires,
            )
            .await?
        {
            return Ok(false);
        }
        let carried = self.carried(exchange.request);
        scheme
            .is_current_with(handle, &carried)
            .await
            .map_err(LoginFailure::failed)
    }

    /// If the row cannot be deleted, this records the revocation in the session store and returns
    /// the error.
    pub(crate) async fn revoke(
        &self,
        storage: &Storage,
        user: Option<&str>,
        id: &CookieId,
    ) -> Result<(), LoginFailure> {
        self.revoke_until(storage, user, id, self.expiry_from(storage.now()))
            .await
    }

    async fn revoke_until(
        &self,
        storage: &Storage,
        user: Option<&str>,
        id: &CookieId,
        expires: i64,
    ) -> Result<(), LoginFailure> {
        let mut deleted = Ok(());
        if let Some((rows, series)) = self.rows().zip(id.series.as_ref()) {
            deleted = rows.delete(series).await.map_err(LoginFailure::failed);
            if deleted.is_ok() {
                return deleted;
            }
        }
        let noted = match (user, &id.series) {
            (Some(user), _) => {
                storage
                    .edit_revoked_cookies(&self.firewall, user, |revoked| {
                        revoked.add(&id.tag, expires)
                    })
                    .await
            }
            (None, Some(series)) => storage
                .add_marker(&[REVOKED_SERIES, series], Marker::new("", expires))
                .await
                .map(drop),
            (None, None) => Ok(()),
        };
        deleted.and(noted.map_err(LoginFailure::failed))
    }

    /// Revokes a value that the request brought. It has not been verified.
    pub(crate) async fn revoke_value(
        &self,
        storage: &Storage,
        value: &str,
    ) -> Result<(), LoginFailure> {
        let Some(scheme) = &self.scheme else {
            return self
                .handler
                .forget(value)
                .await
                .map_err(LoginFailure::failed);
        };
        let Some(expires) = scheme.expiry(value) else {
            return self.revoke(storage, None, &self.id_of(value)).await;
        };
        let user = scheme.holder(value).await.map_err(LoginFailure::failed)?;
        // A copy may have been renewed until just now.
        let expires = expires.max(self.expiry_from(storage.now()));
        self.revoke_until(storage, user.as_deref(), &self.id_of(value), expires)
            .await
    }

    pub(super) async fn reinstate(
        &self,
        storage: &Storage,
        user: &str,
        id: &CookieId,
    ) -> Result<(), LoginFailure> {
        if !self.is_revoked(storage, user, id, None).await? {
            return Ok(());
        }
        let edited =
            storage.edit_revoked_cookies(&self.firewall, user, |revoked| revoked.remove(&id.tag));
        edited.await.map_err(LoginFailure::failed)
    }
}
