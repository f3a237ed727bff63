//! The firewalls' ways of logging in, as the document's security schemes.

use assize::http::{LoginScheme, SchemeKind};
use utoipa::openapi::Components;
use utoipa::openapi::security::{ApiKey, ApiKeyValue, Http, HttpAuthScheme, SecurityScheme};

/// The schemes that the operations have named so far.
#[derive(Default)]
pub(crate) struct Schemes(Vec<LoginScheme>);

impl Schemes {
    /// Adds the scheme to `components`, and returns its name there, which is its login's name.
    /// Different schemes with the same login name get `_2`, `_3` and so on.
    /// `None` for a kind that a later version of assize has added.
    pub(crate) fn name(
        &mut self,
        scheme: &LoginScheme,
        components: &mut Components,
    ) -> Option<String> {
        let described = describe(scheme.kind())?;
        if !self.0.contains(scheme) {
            self.0.push(scheme.clone());
        }
        let mut namesakes = self.0.iter().filter(|it| it.name() == scheme.name());
        let name = match namesakes.position(|it| it == scheme)? {
            0 => scheme.name().to_owned(),
            earlier => format!("{}_{}", scheme.name(), earlier + 1),
        };
        let entry = components.security_schemes.entry(name.clone());
        entry.or_insert(described.into());
        Some(name)
    }
}

fn describe(kind: &SchemeKind) -> Option<SecurityScheme> {
    Some(match kind {
        SchemeKind::Bearer => SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer)),
        SchemeKind::Basic => SecurityScheme::Http(Http::new(HttpAuthScheme::Basic)),
        SchemeKind::Header(name) => SecurityScheme::ApiKey(ApiKey::Header(ApiKeyValue::new(name))),
        SchemeKind::Session(name) => SecurityScheme::ApiKey(ApiKey::Cookie(ApiKeyValue::new(name))),
        _ => return None,
    })
}
