//! Ends what is on its way to becoming a login, and so is in no list: a login that waits for its
//! factor, and an identity that waits to be linked. Otherwise they would outlast a password reset.

use super::identities::SECONDS_TO_DECIDE;
use super::user_logins::UserLogins;
use crate::authentication::LoginFailure;
use crate::authentication::signing::{digest, random};
use crate::http::session::Watched;

impl UserLogins<'_> {
    /// The name of the notice. Its text is the time in Unix seconds, a dot and a nonce.
    fn cutoff_name(self) -> String {
        let [context, identifier] = self.owner();
        digest(&["assize cutoff v1", context, identifier])
    }

    /// Call this before ending the listed logins. One that is being finished then either is listed in
    /// time, or sees the notice.
    pub(super) async fn cut_off_waiting_logins(self) -> Result<(), LoginFailure> {
        let firewalls = &self.shared.firewalls;
        let for_identities = firewalls
            .iter()
            .any(|it| !it.parts.providers.is_empty())
            .then_some(SECONDS_TO_DECIDE);
        let for_factors = firewalls
            .iter()
            .filter_map(|it| it.parts.code_form.as_ref())
            .map(|form| form.lifetime.as_secs().try_into().unwrap_or(i64::MAX));
        let Some(longest_wait) = for_factors.chain(for_identities).max() else {
            return Ok(());
        };
        let now = self.storage.now();
        let text = format!("{now}.{}", random::<9>()?);
        self.storage
            .store_logout_notice(&self.cutoff_name(), &text, now.saturating_add(longest_wait))
            .await
            .map_err(LoginFailure::failed)
    }

    /// The notice as it is now. The next cutoff changes it.
    pub(super) async fn watch_cutoff(self) -> Result<Watched, LoginFailure> {
        let name = self.cutoff_name();
        let text = self.storage.logout_notice(&name).await;
        Ok((name, text.map_err(LoginFailure::failed)?))
    }

    /// For a proof that was made before its user was known, and so could not watch the notice.
    pub(super) async fn has_cut_off_since(self, time: i64) -> Result<bool, LoginFailure> {
        let Some(text) = self.watch_cutoff().await?.1 else {
            return Ok(false);
        };
        let (seconds, _) = text.split_once('.').unwrap_or_default();
        Ok(time < seconds.parse().map_err(LoginFailure::failed)?)
    }
}
