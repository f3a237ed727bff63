//! A login that is half-way, kept in a cookie of its own, so that several tabs can each have one
//! and guests take no room on the server. `state`, `nonce` and the PKCE verifier derive from its secret.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::authentication::LoginFailure;
use crate::authentication::signing::{digest, is_same, random};
use crate::http::request::local_path;
use crate::http::response::CookieOptions;
use crate::http::{SameSite, Visit};

const VERSION: &str = "v1.";
pub(super) const LIFETIME_SECONDS: i64 = 1800;
/// Past this the oldest go, or the browser's headers would outgrow what servers take.
const MOST_AT_ONCE: usize = 8;
const LONGEST_TARGET: usize = 512;

#[derive(Serialize, Deserialize)]
pub(super) struct Attempt {
    secret: String,
    began: i64,
    target: Option<String>,
}

fn cookie_prefix(visit: &Visit) -> String {
    format!("{}_oidc_", visit.shared().sessions.cookie.name)
}

impl Attempt {
    pub(super) fn begin(visit: &Visit, target: Option<String>) -> Result<Self, LoginFailure> {
        let mut others = Self::carried(visit);
        others.sort_by_key(|other| std::cmp::Reverse(other.began));
        for old in others.iter().skip(MOST_AT_ONCE - 1).take(MOST_AT_ONCE) {
            old.end(visit)?;
        }
        // Several attempts travel with each request, so a long target goes in the cookie that all share.
        if let Some(long) = target
            .as_ref()
            .filter(|target| target.len() > LONGEST_TARGET)
        {
            visit.replace_target(long)?;
        }
        let attempt = Self {
            secret: random::<32>()?,
            began: visit.shared().clock.seconds(),
            target: target.filter(|target| target.len() <= LONGEST_TARGET),
        };
        let json = serde_json::to_vec(&attempt).map_err(LoginFailure::failed)?;
        let value = format!("{VERSION}{}", BASE64_URL_SAFE_NO_PAD.encode(json));
        let cookie = attempt
            .cookie(visit)
            .set(visit.request(), &value, Some(LIFETIME_SECONDS))?;
        visit.cookies().set(cookie);
        Ok(attempt)
    }

    fn carried(visit: &Visit) -> Vec<Self> {
        let read = |(_, value): (_, String)| {
            serde_json::from_slice(
                &BASE64_URL_SAFE_NO_PAD
                    .decode(value.strip_prefix(VERSION)?)
                    .ok()?,
            )
            .ok()
        };
        let cookies = visit
            .request()
            .cookies()
            .starting_with(&cookie_prefix(visit));
        cookies.into_iter().filter_map(read).collect()
    }

    /// The one that this browser began on this firewall, and that the callback's `state` names.
    pub(super) fn answered_by(visit: &Visit) -> Option<Self> {
        let (state, now) = (
            visit.request().query("state")?,
            visit.shared().clock.seconds(),
        );
        let is_named = |attempt: &Self| is_same(&attempt.state(visit), &state);
        let found = Self::carried(visit).into_iter().find(is_named);
        found.filter(|attempt| now.saturating_sub(attempt.began) < LIFETIME_SECONDS)
    }

    pub(super) fn end(&self, visit: &Visit) -> Result<(), LoginFailure> {
        visit
            .cookies()
            .set(self.cookie(visit).clear(visit.request())?);
        Ok(())
    }

    fn cookie(&self, visit: &Visit) -> CookieOptions {
        let mut tag = digest(&["assize oidc cookie v1", &self.secret]);
        tag.truncate(8);
        let mut cookie = visit
            .shared()
            .sessions
            .cookie
            .renamed(cookie_prefix(visit) + &tag);
        // The provider's redirect comes from another site.
        if cookie.samesite == SameSite::Strict {
            cookie.samesite = SameSite::Lax;
        }
        cookie
    }

    pub(super) fn began(&self) -> i64 {
        self.began
    }

    pub(super) fn target(&self) -> Option<String> {
        self.target
            .as_deref()
            .and_then(local_path)
            .map(str::to_owned)
    }

    pub(super) fn state(&self, visit: &Visit) -> String {
        digest(&[
            "assize oidc state v1",
            visit.firewall().unwrap_or_default(),
            &self.secret,
        ])
    }

    /// It covers the time, which the browser could otherwise move.
    pub(super) fn nonce(&self) -> String {
        digest(&[
            "assize oidc nonce v1",
            &self.secret,
            &self.began.to_string(),
        ])
    }

    pub(super) fn verifier(&self) -> String {
        digest(&["assize oidc verifier v1", &self.secret])
    }

    /// RFC 7636's `S256`.
    pub(super) fn challenge(&self) -> String {
        BASE64_URL_SAFE_NO_PAD.encode(Sha256::digest(self.verifier()))
    }
}
