use async_trait::async_trait;
use base64::prelude::{BASE64_STANDARD, Engine};
use zeroize::Zeroizing;

use super::BuiltIn;
use super::headers::{authorization, has_authorization};
use super::password::PasswordChecker;
use crate::authentication::{Credentials, LoginFailure, PasswordCheck};
use crate::http::firewall::{Authenticator, Login, Setup};
use crate::http::response::challenge;
use crate::http::{RequestInfo, Visit};

/// Accepts a name and a password in the header `Authorization: Basic`.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use assize::http::{Firewall, HttpBasic};
///
/// let api = Firewall::new("api").stateless(true).http_basic(HttpBasic::new().realm("Reports"));
///
/// let mut browser = Browser::new(builder.firewall(api).build()?);
/// browser.set_header("authorization", "Basic cmVhZGVyOnNlY3JldA=="); // reader:secret
/// assert_eq!(browser.user().await, "reader");
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
///
/// It starts no session, so every request costs one password hash.
#[derive(Clone, Debug)]
#[must_use]
pub struct HttpBasic {
    realm: String,
    password_check: PasswordChecker,
}

impl HttpBasic {
    /// With the realm `Secured Area`.
    pub fn new() -> Self {
        Self {
            realm: "Secured Area".to_owned(),
            password_check: PasswordChecker::default(),
        }
    }

    setters! {
        /// The realm in the challenge.
        realm: String,
    }

    password_check_setter!();
}

impl Default for HttpBasic {
    fn default() -> Self {
        Self::new()
    }
}

impl Login for HttpBasic {
    fn name(&self) -> &'static str {
        "http_basic"
    }

    fn install(&self, setup: &mut Setup<'_>) {
        self.password_check.install(setup);
        setup.list_scheme(crate::http::access::SchemeKind::Basic, false);
        setup.authenticator(BuiltIn(self.clone()));
    }
}

#[async_trait]
impl Authenticator for BuiltIn<HttpBasic> {
    fn name(&self) -> &'static str {
        self.0.name()
    }

    fn supports(&self, request: &RequestInfo) -> bool {
        has_authorization(request, "Basic")
    }

    async fn authenticate(&self, visit: &Visit) -> Result<Credentials, LoginFailure> {
        let encoded = visit
            .request()
            .sole_header("authorization")?
            .and_then(|header| authorization(header, "Basic"));
        let decoded = Zeroizing::new(
            encoded
                .and_then(|encoded| BASE64_STANDARD.decode(encoded).ok())
                .unwrap_or_default(),
        );
        let pair = str::from_utf8(&decoded)
            .ok()
            .and_then(|text| text.split_once(':'));
        let (name, password) = pair.ok_or_else(|| {
            LoginFailure::malformed(
                "Basic credentials must be the base64 of `name:password` in UTF-8.",
            )
        })?;
        Ok(self.0.password_check.credentials(name, password))
    }

    fn challenge(&self) -> Option<String> {
        Some(format!(
            "{}, charset=\"UTF-8\"",
            challenge("Basic", &self.0.realm)
        ))
    }
}
