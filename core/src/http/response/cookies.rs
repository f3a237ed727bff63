use axum::http::HeaderValue;
use cookie::Cookie;

use crate::authentication::LoginFailure;
use crate::http::RequestInfo;
use crate::name::Quoted;

/// When a cookie is marked `Secure`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CookieSecure {
    /// When the request came over HTTPS.
    #[default]
    Auto,
    /// Always.
    Always,
    /// Never.
    Never,
}

/// A cookie's `SameSite` attribute.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SameSite {
    /// Sent from another site only when the user follows a link.
    #[default]
    Lax,
    /// Never sent from another site.
    Strict,
    /// Always sent. Browsers accept it only on a `Secure` cookie.
    None,
}

#[derive(Clone, Debug)]
pub(crate) struct CookieOptions {
    pub(crate) name: String,
    pub(crate) path: String,
    pub(crate) domain: Option<String>,
    pub(crate) secure: CookieSecure,
    pub(crate) httponly: bool,
    pub(crate) samesite: SameSite,
}

impl CookieOptions {
    pub(crate) fn named(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            path: "/".to_owned(),
            domain: None,
            secure: CookieSecure::Auto,
            httponly: true,
            samesite: SameSite::Lax,
        }
    }

    pub(crate) fn check(&self) -> Result<(), String> {
        let is_plain = |text: &str| !text.is_empty() && text.bytes().all(is_cookie_byte);
        if !is_plain(&self.name) || self.name.contains('=') {
            return Err(format!("{} cannot be a cookie's name", Quoted(&self.name)));
        }
        if !is_plain(&self.path)
            || !self.path.starts_with('/')
            || self
                .domain
                .as_deref()
                .is_some_and(|domain| !is_plain(domain))
        {
            return Err(format!(
                "the cookie {} has an invalid path or domain",
                Quoted(&self.name)
            ));
        }
        Ok(())
    }

    /// Browsers drop a cookie that breaks these rules. `may_be_https` is whether any request can be.
    pub(crate) fn check_for_browsers(&self, may_be_https: bool) -> Result<(), String> {
        let has_prefix = |prefix: &str| {
            let start = self.name.get(..prefix.len());
            start.is_some_and(|start| start.eq_ignore_ascii_case(prefix))
        };
        let name = Quoted(&self.name);
        if has_prefix("__Host-") && (self.domain.is_some() || self.path != "/") {
            return Err(format!(
                "browsers drop the cookie {name} unless it has the path `/` and no `domain`"
            ));
        }
        let reason = if self.samesite == SameSite::None {
            "`SameSite=None`"
        } else if has_prefix("__Host-") || has_prefix("__Secure-") {
            "its prefix"
        } else {
            return Ok(());
        };
        match self.secure {
            CookieSecure::Always => Ok(()),
            CookieSecure::Auto if may_be_https => Ok(()),
            _ => Err(format!(
                "because of {reason}, browsers drop the cookie {name} unless it is `Secure`; set `secure` to always"
            )),
        }
    }

    /// RFC 6265, section 5.1.4.
    pub(crate) fn covers(&self, path: &str) -> bool {
        path.strip_prefix(&self.path).is_some_and(|rest| {
            rest.is_empty() || rest.starts_with('/') || self.path.ends_with('/')
        })
    }

    /// Whether a browser that has this cookie would have sent it.
    pub(crate) fn is_sent_with(&self, request: &RequestInfo) -> bool {
        let is_allowed = match self.samesite {
            SameSite::None => true,
            SameSite::Lax => !request.is_cross_site() || request.is_safe_navigation(),
            SameSite::Strict => !request.is_cross_site(),
        };
        is_allowed
            && match request.path_prefix() {
                "" => self.covers(request.uri().path()),
                prefix => self.covers(&format!("{prefix}{}", request.uri().path())),
            }
    }

    /// Another cookie with the same attributes.
    pub(crate) fn renamed(&self, name: String) -> Self {
        Self {
            name,
            ..self.clone()
        }
    }

    /// Without `max_age` in seconds, it lasts until the browser closes.
    pub(crate) fn set(
        &self,
        request: &RequestInfo,
        value: &str,
        max_age: Option<i64>,
    ) -> Result<HeaderValue, LoginFailure> {
        if !value.bytes().all(is_cookie_byte) {
            return Err(LoginFailure::miswired(
                "a cookie's value must be printable ASCII without spaces, quotes, commas or semicolons",
            ));
        }
        let mut cookie = Cookie::new(&self.name, value);
        cookie.set_path(&self.path);
        cookie.set_http_only(self.httponly);
        cookie.set_secure(
            self.secure == CookieSecure::Always
                || self.secure == CookieSecure::Auto && request.is_secure(),
        );
        cookie.set_same_site(match self.samesite {
            SameSite::Lax => cookie::SameSite::Lax,
            SameSite::Strict => cookie::SameSite::Strict,
            SameSite::None => cookie::SameSite::None,
        });
        cookie.set_max_age(max_age.map(time::Duration::seconds));
        if let Some(domain) = &self.domain {
            cookie.set_domain(domain);
        }
        let mut header = HeaderValue::try_from(cookie.to_string()).map_err(LoginFailure::failed)?;
        header.set_sensitive(true);
        Ok(header)
    }

    pub(crate) fn clear(&self, request: &RequestInfo) -> Result<HeaderValue, LoginFailure> {
        self.set(request, "", Some(0))
    }
}

fn is_cookie_byte(byte: u8) -> bool {
    byte.is_ascii_graphic() && !b"\",;\\".contains(&byte)
}
