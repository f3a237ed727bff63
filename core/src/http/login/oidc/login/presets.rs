//! The settings of well-known providers.

use std::sync::Arc;

use jsonwebtoken::{Algorithm, EncodingKey, Header};
use serde_json::json;

use super::{ClientSecret, OidcLogin, UserDataSource};
use crate::authorization::BuildError;
use crate::http::OidcProvider;
use crate::http::login::token::jwt::keys::choose_back_end;

const GITHUB: &str = "https://github.com";
const APPLE: &str = "https://appleid.apple.com";
/// The lifetime of Apple's client secret, in seconds.
const APPLE_SECRET_SECONDS: i64 = 300;

#[derive(Clone)]
pub(super) enum Preset {
    GitHub,
    Google,
    Microsoft { tenants: Vec<String> },
    GitLab,
    Apple,
}

impl Preset {
    /// The preset's provider on the server at `origin`, which has no trailing slash.
    fn provider_at(&self, origin: &str) -> Result<OidcProvider, BuildError> {
        match self {
            Self::GitHub => {
                let oauth = format!("{origin}/login/oauth");
                let api = if origin == GITHUB {
                    "https://api.github.com".to_owned()
                } else {
                    format!("{origin}/api/v3")
                };
                let endpoints = [
                    ("authorization_endpoint", &*format!("{oauth}/authorize")),
                    ("token_endpoint", &format!("{oauth}/access_token")),
                    ("userinfo_endpoint", &format!("{api}/user")),
                    ("emails_endpoint", &format!("{api}/user/emails")),
                ];
                OidcProvider::without_discovery(&oauth, &endpoints)
            }
            Self::Microsoft { tenants } => {
                // An application that is registered for one tenant may not use `common`.
                let tenant = if let [only] = &**tenants {
                    only
                } else {
                    "common"
                };
                let mut provider = OidcProvider::new(&format!("{origin}/{tenant}/v2.0"))?;
                provider.has_tenants = true;
                Ok(provider)
            }
            Self::Google | Self::GitLab | Self::Apple => OidcProvider::new(origin),
        }
    }
}

pub(super) struct AppleKey {
    team_id: String,
    key_id: String,
    key: EncodingKey,
}

impl AppleKey {
    pub(super) fn client_secret(
        &self,
        client_id: &str,
        now: i64,
    ) -> jsonwebtoken::errors::Result<String> {
        let mut header = Header::new(Algorithm::ES256);
        header.kid = Some(self.key_id.clone());
        let claims = json!({ "iss": self.team_id, "sub": client_id, "aud": APPLE, "iat": now, "exp": now + APPLE_SECRET_SECONDS });
        jsonwebtoken::encode(&header, &claims, &self.key)
    }
}

fn is_a_guid(text: &str) -> bool {
    text.split('-').map(str::len).eq([8, 4, 4, 4, 12])
        && text
            .bytes()
            .all(|byte| byte == b'-' || byte.is_ascii_hexdigit())
}

/// Each of these makes a [named](Self::name) login, whose name is the function's. So register
/// `https://your.site/login/with/github/callback`, or the like, with the provider.
impl OidcLogin {
    fn of_preset(
        preset: Preset,
        origin: &str,
        label: &str,
        client_id: String,
    ) -> Result<Self, BuildError> {
        let login = Self::new(preset.provider_at(origin)?, client_id)
            .name(&label.to_ascii_lowercase())
            .label(label);
        Ok(Self {
            preset: Some(preset),
            ..login
        })
    }

    /// Logs in with GitHub, as an OAuth app or a GitHub App. Such a login never counts as recent,
    /// as with any [`oauth2`](Self::oauth2) provider.
    pub fn github(
        client_id: impl Into<String>,
        secret: impl Into<String>,
    ) -> Result<Self, BuildError> {
        let login = Self::of_preset(Preset::GitHub, GITHUB, "GitHub", client_id.into())?;
        Ok(Self {
            scopes: vec!["user:email".to_owned()],
            ..login
        }
        .client_secret_post(secret))
    }

    /// Logs in with any Google account.
    pub fn google(
        client_id: impl Into<String>,
        secret: impl Into<String>,
    ) -> Result<Self, BuildError> {
        let login = Self::of_preset(
            Preset::Google,
            "https://accounts.google.com",
            "Google",
            client_id.into(),
        )?;
        let login = login
            .issuer_aliases(["accounts.google.com"])
            .user_data_source(UserDataSource::IdToken);
        Ok(login.scope(["email", "profile"]).client_secret_post(secret))
    }

    /// Logs in the users of these Microsoft Entra tenants, which are given by their ids. The tenant
    /// of personal Microsoft accounts is `9188040d-6c67-4c5b-b112-36a304b66dad`. Entra does not
    /// verify e-mail addresses.
    pub fn microsoft(
        client_id: impl Into<String>,
        secret: impl Into<String>,
        tenants: impl IntoIterator<Item: Into<String>>,
    ) -> Result<Self, BuildError> {
        let tenants = Vec::from_iter(
            tenants
                .into_iter()
                .map(|tenant| tenant.into().to_ascii_lowercase()),
        );
        if tenants.is_empty() || !tenants.iter().all(|tenant| is_a_guid(tenant)) {
            return Err(BuildError::new([
                "Microsoft needs at least one tenant, each by its id, which is a GUID".to_owned(),
            ]));
        }
        let login = Self::of_preset(
            Preset::Microsoft { tenants },
            "https://login.microsoftonline.com",
            "Microsoft",
            client_id.into(),
        )?;
        Ok(login
            .user_data_source(UserDataSource::IdToken)
            .scope(["email", "profile"])
            .client_secret_post(secret))
    }

    /// Logs in with gitlab.com. For your own GitLab, add [`hosted_at`](Self::hosted_at).
    pub fn gitlab(
        client_id: impl Into<String>,
        secret: impl Into<String>,
    ) -> Result<Self, BuildError> {
        let login = Self::of_preset(
            Preset::GitLab,
            "https://gitlab.com",
            "GitLab",
            client_id.into(),
        )?;
        Ok(login.scope(["email"]).client_secret_post(secret))
    }

    /// Logs in with Apple. `client_id` is your Services ID, and `private_key` is the text of the
    /// `.p8` file with this `key_id`.
    pub fn apple(
        client_id: impl Into<String>,
        team_id: impl Into<String>,
        key_id: impl Into<String>,
        private_key: &str,
    ) -> Result<Self, BuildError> {
        choose_back_end();
        let unfit = |error| {
            BuildError::new([format!(
                "Apple's key is no private P-256 key in PEM form: {error}"
            )])
        };
        let key = EncodingKey::from_ec_pem(private_key.as_bytes()).map_err(unfit)?;
        let key = AppleKey {
            team_id: team_id.into(),
            key_id: key_id.into(),
            key,
        };
        key.client_secret("", 0).map_err(unfit)?;
        let login = Self::of_preset(Preset::Apple, APPLE, "Apple", client_id.into())?;
        Ok(Self {
            secret: ClientSecret::Signed(Arc::new(key)),
            ..login
        }
        .scope(["email"]))
    }

    /// Moves one of these presets to another server, such as GitHub Enterprise Server, your own GitLab
    /// or a mock.
    pub fn hosted_at(self, url: &str) -> Result<Self, BuildError> {
        let no_preset = || {
            BuildError::new(["`hosted_at` is for a preset, such as `OidcLogin::gitlab`".to_owned()])
        };
        let provider = self
            .preset
            .as_ref()
            .ok_or_else(no_preset)?
            .provider_at(url.trim_end_matches('/'))?;
        Ok(Self {
            provider: provider.client(self.provider.client.clone()),
            ..self
        })
    }

    /// Whether the provider sends the browser back with a POST.
    pub(super) fn uses_form_post(&self) -> bool {
        matches!(self.preset, Some(Preset::Apple))
    }
}
