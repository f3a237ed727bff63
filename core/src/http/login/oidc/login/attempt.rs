//! A login that waits for the provider's callback. Each has a cookie of its own, so that several
//! tabs can log in at once and guests take no room on the server. `state`, `nonce` and the PKCE
//! verifier derive from the secret in that cookie.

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
/// The oldest attempts beyond this number are dropped, or their cookies would exceed servers'
/// limits on headers.
const MOST_AT_ONCE: usize = 8;
const LONGEST_TARGET: usize = 512;

#[derive(Serialize, Deserialize)]
pub(super) struct Attempt {
    secret: String,
    began: i64,
    target: Option<String>,
    #[serde(flatten)]
    pub(super) intent: Intent,
}

/// What the visitor went to the provider for.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Intent {
    /// The user who wants to link an identity. `None` for a login.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) owner: Option<String>,
    /// Whether this attempt is the single automatic retry after the provider's login page expired.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) is_second_try: bool,
}

fn cookie_prefix(visit: &Visit) -> String {
    format!("{}_oidc_", visit.shared().sessions.cookie.name)
}

impl Attempt {
    pub(super) fn begin(
        visit: &Visit,
        target: Option<String>,
        intent: Intent,
    ) -> Result<Self, LoginFailure> {
        let mut others = Self::in_cookies(visit);
        others.sort_by_key(|other| std::cmp::Reverse(other.began));
        for old in others.iter().skip(MOST_AT_ONCE - 1).take(MOST_AT_ONCE) {
            old.end(visit)?;
        }
        // Each request carries every attempt's cookie, so a long target goes in the shared target
        // cookie instead.
        if let Some(long) = target
            .as_ref()
            .filter(|target| target.len() > LONGEST_TARGET)
        {
            visit.replace_target(long)?;
        }
        let attempt = Self {
            intent,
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

    fn in_cookies(visit: &Visit) -> Vec<Self> {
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

    /// The browser's unexpired attempt that matches the callback's `state`. `provider` is the `key`
    /// of the `OidcLogin`.
    pub(super) fn for_callback(visit: &Visit, provider: &str) -> Option<Self> {
        let (state, now) = (
            visit.request().query("state")?,
            visit.shared().clock.seconds(),
        );
        let is_named = |attempt: &Self| is_same(&attempt.state(provider), &state);
        let found = Self::in_cookies(visit).into_iter().find(is_named);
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

    /// The `state` parameter. The digest includes `intent.owner`, so that an attempt to link an
    /// identity cannot be turned into a login.
    pub(super) fn state(&self, provider: &str) -> String {
        let fields = ["assize oidc state v1", provider, &self.secret];
        digest(&Vec::from_iter(
            fields.into_iter().chain(self.intent.owner.as_deref()),
        ))
    }

    /// The `nonce` parameter. The digest includes `began`, so that the browser cannot change the
    /// start time in its cookie afterwards.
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

    /// The PKCE code challenge, by the method `S256` (RFC 7636).
    pub(super) fn challenge(&self) -> String {
        BASE64_URL_SAFE_NO_PAD.encode(Sha256::digest(self.verifier()))
    }
}
