//! A signed statement that a user may log in, as remember-me cookies and login links carry it:
//! `v1.{identifier}.{expires}.{nonce}.{state}.{signature}`.

use std::sync::Arc;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};

use crate::BoxError;
use crate::authentication::signing::{digest, random};
use crate::authentication::{AnyProvider, Secrets, UserProvider};
use crate::identity::User;
use crate::name::Quoted;

/// Which of the user's `signature_properties` count. `None` is all of them.
pub(crate) type Properties = Option<Vec<String>>;

/// A digest that changes with the user's password and with the `chosen` properties.
pub(crate) fn state_of(user: &dyn User, chosen: &Properties) -> Result<String, BoxError> {
    let mut properties = user.signature_properties();
    if let Some(chosen) = chosen {
        let is_missing = |name: &&String| {
            *name != "password" && !properties.iter().any(|(known, _)| known == name)
        };
        if let Some(name) = chosen.iter().find(is_missing) {
            return Err(format!(
                "`signature_properties` names {}; mark that field with `#[user(signature)]`",
                Quoted(name)
            )
            .into());
        }
        properties.retain(|(name, _)| chosen.iter().any(|chosen| chosen == name));
    }
    properties.sort();
    let (identifier, stamp) = (user.identifier(), user.login_stamp().unwrap_or_default());
    let mut fields = vec!["assize user v1", &identifier, &stamp];
    fields.extend(properties.iter().flat_map(|(name, value)| [*name, value]));
    Ok(digest(&fields))
}

pub(crate) struct SignedLogin<'a> {
    pub(crate) secrets: &'a Secrets,
    pub(crate) purpose: &'static str,
    pub(crate) firewall: &'a str,
    pub(crate) properties: &'a Properties,
}

impl SignedLogin<'_> {
    pub(crate) fn issue(&self, user: &dyn User, expires: i64) -> Result<String, BoxError> {
        self.issue_with(user, expires, &random::<9>()?)
    }

    pub(crate) fn issue_with(
        &self,
        user: &dyn User,
        expires: i64,
        nonce: &str,
    ) -> Result<String, BoxError> {
        let (identifier, expires) = (
            BASE64_URL_SAFE_NO_PAD.encode(user.identifier()),
            expires.to_string(),
        );
        // Signed, because a plain digest would let the holder test password guesses against a weak
        // hash.
        let state =
            self.secrets
                .sign(&["assize state v1", nonce, &state_of(user, self.properties)?]);
        let signature = self.secrets.sign(&[
            self.purpose,
            self.firewall,
            &identifier,
            &expires,
            nonce,
            &state,
        ]);
        Ok(format!(
            "v1.{identifier}.{expires}.{nonce}.{state}.{signature}"
        ))
    }

    /// The identifier, the expiry, the nonce and the state, if the signature is valid.
    fn fields<'t>(&self, text: &'t str) -> Option<[&'t str; 4]> {
        let ["v1", identifier, expires, nonce, state, signature] =
            *Vec::from_iter(text.splitn(6, '.'))
        else {
            return None;
        };
        let signed = [
            self.purpose,
            self.firewall,
            identifier,
            expires,
            nonce,
            state,
        ];
        self.secrets
            .verifies(signature, &signed)
            .then_some([identifier, expires, nonce, state])
    }

    /// `None` unless the signature is valid.
    pub(crate) fn nonce_and_expiry<'t>(&self, text: &'t str) -> Option<(&'t str, i64)> {
        let [_, expires, nonce, _] = self.fields(text)?;
        Some((nonce, expires.parse().ok()?))
    }

    /// `None` unless the signature is valid.
    pub(crate) fn identifier(&self, text: &str) -> Option<String> {
        let [identifier, ..] = self.fields(text)?;
        String::from_utf8(BASE64_URL_SAFE_NO_PAD.decode(identifier).ok()?).ok()
    }

    /// The user and the expiry. The provider is asked only after the signature has been verified.
    pub(crate) async fn verify(
        &self,
        text: &str,
        now: i64,
        users: &AnyProvider,
    ) -> Result<Option<(Arc<dyn User>, i64)>, BoxError> {
        let Some([identifier, expires, nonce, state]) = self.fields(text) else {
            return Ok(None);
        };
        let (identifier, expires) = (
            String::from_utf8(BASE64_URL_SAFE_NO_PAD.decode(identifier)?)?,
            expires.parse()?,
        );
        if expires <= now {
            return Ok(None);
        }
        let Some(user) = users.refresh(&identifier).await? else {
            return Ok(None);
        };
        let is_unchanged = self.secrets.verifies(
            state,
            &[
                "assize state v1",
                nonce,
                &state_of(&*user, self.properties)?,
            ],
        );
        Ok(is_unchanged.then_some((user, expires)))
    }
}
