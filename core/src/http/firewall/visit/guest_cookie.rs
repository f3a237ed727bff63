//! What a firewall remembers of someone who has yet to log in: `{session}_{purpose}_{context}`,
//! holding `v1.` and JSON in base64url. It takes no room on the server, and proves nothing.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Visit;
use crate::authentication::LoginFailure;
use crate::authentication::signing::digest;
use crate::http::response::CookieOptions;

const VERSION: &str = "v1.";
/// Browsers keep 4,096 bytes of name and value.
const LONGEST_VALUE: usize = 3800;

impl Visit {
    fn guest_cookie_options(&self, purpose: &str) -> Result<CookieOptions, LoginFailure> {
        // The name depends on the context, since one firewall's login page may serve another. It is
        // a digest because a context's name may have characters that a cookie's may not.
        let mut firewall = digest(&["assize firewall v1", &self.firewall_or_fail()?.keys.login]);
        firewall.truncate(6);
        let session = &self.shared().sessions.cookie;
        Ok(session.renamed(format!("{}_{purpose}_{firewall}", session.name)))
    }

    /// The cookie's value, including any change that this request has made. An unreadable value
    /// counts as absent.
    pub(in crate::http::firewall) fn guest_cookie<T: DeserializeOwned>(
        &self,
        purpose: &str,
    ) -> Result<Option<T>, LoginFailure> {
        let name = self.guest_cookie_options(purpose)?.name;
        let values = match self.cookies().value(&name) {
            Some(changed) => vec![changed],
            None => self.request().cookies().values(&name),
        };
        Ok(values.iter().find_map(|value| {
            let encoded = value
                .strip_prefix(VERSION)
                .filter(|_| value.len() <= LONGEST_VALUE)?;
            serde_json::from_slice(&BASE64_URL_SAFE_NO_PAD.decode(encoded).ok()?).ok()
        }))
    }

    pub(in crate::http::firewall) fn set_guest_cookie(
        &self,
        purpose: &str,
        value: &impl Serialize,
    ) -> Result<(), LoginFailure> {
        let (options, request) = (self.guest_cookie_options(purpose)?, self.request());
        let json = serde_json::to_vec(value).map_err(LoginFailure::failed)?;
        let value = format!("{VERSION}{}", BASE64_URL_SAFE_NO_PAD.encode(json));
        // Another site's form must not choose the name that our login page offers.
        let is_foreign = !request.method().is_safe()
            && !options.is_sent_with(request)
            && self.carried_secrets().is_empty();
        if value.len() <= LONGEST_VALUE && !is_foreign {
            let lifetime = self.shared().sessions.idle_timeout();
            self.cookies()
                .set(options.set(request, &value, Some(lifetime))?);
        }
        Ok(())
    }

    pub(in crate::http::firewall) fn clear_guest_cookie(
        &self,
        purpose: &str,
    ) -> Result<(), LoginFailure> {
        let options = self.guest_cookie_options(purpose)?;
        self.cookies().withdraw(&options.name);
        if !self.request().cookies().values(&options.name).is_empty() {
            self.cookies().set(options.clear(self.request())?);
        }
        Ok(())
    }
}
