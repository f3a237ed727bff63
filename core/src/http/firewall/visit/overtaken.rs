//! Withdraws a response's cookies if a parallel request of the same browser has logged in or out
//! meanwhile.

use super::{Origin, Visit};
use crate::authentication::LoginFailure;
use crate::http::firewall::Flow;
use crate::http::remember_me::DELIVERY_SECONDS;
use crate::http::session::SessionHandle;

impl Visit {
    pub(super) async fn withdraw_outdated_cookies(
        &self,
        session: &SessionHandle,
    ) -> Result<(), LoginFailure> {
        let flow = self
            .built_firewall()
            .map(|firewall| Flow::new(self, firewall));
        let login = match flow.filter(|_| session.was_renewed()) {
            Some(flow) => flow.stored_login().await?,
            None => None,
        };
        let both = flow.zip(login.as_ref());
        if let Some((flow, login)) = both {
            flow.expect_records_of(login).await;
        }
        let mut is_outdated = session.is_overtaken().await?;
        let mut is_decided = is_outdated;
        if let Some((flow, login)) =
            both.filter(|_| !is_outdated && self.shared().session_limit.is_some())
        {
            is_outdated = !flow.is_in_the_list(login).await?;
            // Revoking a cookie also edits the list, and no cookie is rotated twice within
            // `DELIVERY_SECONDS`.
            is_decided = is_outdated || session.age().await < DELIVERY_SECONDS;
        }
        let cookie = self
            .built_firewall()
            .and_then(|firewall| firewall.parts.remember_me.as_ref());
        let (exchange, mut is_only_the_cookie) = (self.exchange(), false);
        if let Some(cookie) = cookie.filter(|_| !is_decided) {
            if let (Origin::RememberMe, Some(login)) = (self.origin(), &login)
                && let Some((_, handle)) = &login.remembered_by
            {
                is_outdated = !cookie.is_current(exchange, login, handle).await?;
            }
            is_only_the_cookie = !is_outdated && cookie.is_unsent_outdated(exchange).await?;
        }
        self.storage().end_read_ahead();
        if is_outdated {
            self.cookies().withdraw(&self.shared().sessions.cookie.name);
        }
        if let Some(cookie) = cookie.filter(|_| is_outdated || is_only_the_cookie) {
            cookie.withdraw(exchange, session.was_changed_deliberately());
        }
        Ok(())
    }
}
