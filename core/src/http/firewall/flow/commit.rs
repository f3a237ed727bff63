//! The third step of a login: storing it in the session, with its cookie and its entry in the
//! session list.

use super::{Flow, Proof};
use crate::authentication::LoginFailure;
use crate::authorization::Security;
use crate::http::SessionFixation;
use crate::http::firewall::visit::Origin;
use crate::http::remember_me::RememberMeCookie;
use crate::http::session::{Change, SessionList, StoredLogin};
use crate::identity::User;

/// New proofs for the login that the session has.
pub(super) struct Continuation<'a> {
    pub(super) earlier: &'a StoredLogin,
    pub(super) login: StoredLogin,
    pub(super) user: &'a dyn User,
    pub(super) strategy: SessionFixation,
    pub(super) wanted_cookie: Option<&'a RememberMeCookie>,
    /// Whether to end the user's other logins, and with them every copy of this login's cookies.
    pub(super) ends_others: bool,
}

impl Flow<'_> {
    pub(super) async fn commit(self, proof: Proof<'_>) -> Result<Security, LoginFailure> {
        let (visit, mut token) = (self.visit, proof.token.clone());
        if !proof.stands_alone && proof.earlier.is_none() {
            return Err(LoginFailure::BadCredentials);
        }
        self.firewall
            .pipeline
            .announce(&proof.attempt, &token)
            .await;
        let level = self.shared.level(self.firewall, &proof.login, &*proof.user);
        (_, token.assurance) = level.ok_or(LoginFailure::BadCredentials)?;
        if proof.is_kept {
            self.store(&proof).await?;
            self.note_login_of_trusted_browser(&proof.login, &*proof.user)
                .await?;
            visit.forget_target()?;
            visit.forget_attempt()?;
        }
        visit.note_limits_of(&token);
        if !proof.starts_session && !visit.admits(&token) {
            return Ok(visit.continue_out_of_scope(proof.is_a_token));
        }
        // The session cookie is ignored if the request has a credential with scopes.
        let security =
            match proof.is_kept || self.firewall.is_stateless || visit.has_brought_scopes() {
                true => visit.bind(token),
                false => visit.resume_impersonation(self.firewall, token).await?,
            };
        visit.set_origin(Origin::Login {
            is_kept: proof.is_kept,
            is_a_token: proof.is_a_token,
            #[cfg(feature = "oidc")]
            factor: proof.login.factor_proof(),
            name: proof.name,
            target: proof.refused_page,
        });
        let guest = self.guest_until_set_up(&proof.login, security.token());
        Ok(visit.continue_as(guest.unwrap_or(security)))
    }

    async fn store(self, proof: &Proof<'_>) -> Result<(), LoginFailure> {
        if let Some(earlier) = &proof.earlier {
            let continuation = Continuation {
                earlier,
                login: StoredLogin {
                    id: earlier.id.clone(),
                    serial: earlier.serial.clone(),
                    ..proof.login.clone()
                },
                user: &*proof.user,
                strategy: proof.strategy,
                wanted_cookie: proof.remember_me,
                ends_others: false,
            };
            if self.continue_login(continuation).await? {
                return Ok(());
            }
        }
        match proof.stands_alone {
            true => self.begin_login(proof).await,
            false => Err(LoginFailure::BadCredentials),
        }
    }

    async fn begin_login(self, proof: &Proof<'_>) -> Result<(), LoginFailure> {
        let (mut login, user) = (proof.login.clone(), &*proof.user);
        let issued = self
            .issue_cookies(proof.remember_me, &mut login, user)
            .await?;
        let cookies = login.cookies.clone();
        self.storage().end_read_ahead();
        self.session()?.expect_to_start().await;
        self.expect_list_of(&login.identifier);
        let change = match proof.was_pending {
            true => Change::Continue(login),
            false => Change::LogIn(login),
        };
        self.replace_login(&user.identifier(), change, proof.strategy)
            .await?;
        // Read back, since after a double click the session holds the other request's login.
        let Some(mut kept) = self.stored_login().await? else {
            return Ok(());
        };
        if cookies.iter().any(|id| !kept.cookies.contains(id)) {
            kept.cookies.splice(..0, cookies);
            self.session()?
                .update_login(&self.firewall.keys, &kept)
                .await?;
        }
        self.list_new(&kept, user, |_| true).await?;
        self.storage().end_read_ahead();
        self.clear_absent_cookies()?;
        self.send_cookies(issued)
    }

    /// Replaces the session's login with the same login and new proofs. `false` if the earlier
    /// login has been ended meanwhile. The session gets its new id before the list changes, so that
    /// a request with the old id cannot conclude that its login was ended.
    pub(super) async fn continue_login(
        self,
        continuation: Continuation<'_>,
    ) -> Result<bool, LoginFailure> {
        let Continuation {
            earlier,
            mut login,
            user,
            wanted_cookie,
            ends_others,
            ..
        } = continuation;
        let (logins, held) = (
            self.logins_of(&earlier.identifier),
            self.held_cookies(earlier).await?,
        );
        let mut old_cookies = earlier.cookies.clone();
        old_cookies.extend(
            held.iter()
                .map(|(_, id)| id.clone())
                .filter(|id| !earlier.cookies.contains(id)),
        );
        // A cookie is bound to the password, the factor, the credentials and the provider's session of
        // the login that it was issued for.
        let replaces_cookies = ends_others
            || wanted_cookie.is_some()
            || login.fingerprint != earlier.fingerprint
            || login.proven_by != earlier.proven_by
            || login.watch_for_logouts() != earlier.watch_for_logouts()
            || login.factor.is_some() && login.factor != earlier.factor;
        let mut wanted = Vec::from_iter(
            held.iter()
                .map(|(cookie, _)| *cookie)
                .filter(|_| replaces_cookies && login.full),
        );
        wanted.retain(|held| wanted_cookie.is_none_or(|ticked| !std::ptr::eq(*held, ticked)));
        wanted.extend(wanted_cookie);
        login.cookies = if replaces_cookies {
            Vec::new()
        } else {
            old_cookies.clone()
        };
        if ends_others {
            // Delete the rows before this browser's new cookie gets one, and only if the login is
            // still valid.
            if self.ending_by_the_list(earlier).await?.is_some() {
                return Ok(false);
            }
            logins.cut_off_waiting_logins().await?;
            logins.end_all_unlisted(None).await?;
        }
        let mut replaced = held.iter().map(|(_, id)| id);
        let replaced = replaced.find(|id| earlier.cookies.contains(id));
        let issued = self
            .reissue_cookies(wanted, replaced, &mut login, user)
            .await?;

        self.renew_session(Change::Continue(login.clone()), continuation.strategy)
            .await?;
        let old_id = self.listed_id(earlier)?;
        let prepare = |list: &mut SessionList| {
            let is_listed = list.find(&old_id).is_some();
            if is_listed && ends_others {
                list.end_all();
            } else if is_listed && replaces_cookies {
                list.end_cookies_of(&old_id);
            }
            is_listed
        };
        if self.session()?.is_behind().await || !self.list_if(&login, prepare).await? {
            return Ok(false);
        }
        if replaces_cookies {
            let revoked = self.forget_cookies(&login.cookies).await;
            old_cookies.retain(|id| !login.cookies.contains(id) && !revoked.tags.contains(&id.tag));
            self.send_cookies(issued)?;
            logins.revoke(&old_cookies).await.and(revoked.outcome)?;
        }
        Ok(true)
    }

    /// Every change of a session's user comes through here.
    pub(in crate::http::firewall) async fn renew_session(
        self,
        change: Change,
        strategy: SessionFixation,
    ) -> Result<(), LoginFailure> {
        let (session, keys) = (self.session()?, &self.firewall.keys);
        let ends_guest_tokens = change.ends_guest_tokens(session.has(&keys.login).await?);
        session.renew(change, keys, strategy).await?;
        self.visit.end_csrf_tokens(ends_guest_tokens).await
    }
}
