//! The proofs of the login that a remember-me cookie was issued for, stored under the cookie's tag.

use serde::{Deserialize, Serialize};
use tower_sessions::session_store::Result;

use super::markers::{Marker, from_json};
use super::notices::{Watch, Watched};
use super::storage::Storage;

/// The marker's text is the stamps of the factors, separated by spaces.
const FACTORS: &str = "assize remembered factor v1";
const BONDS: &str = "assize remembered bonds v1";

/// Conditions that can invalidate a cookie which its handler would still accept. A cookie without a
/// stored record has none.
#[derive(Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct CookieBonds {
    /// The password's stamp, for a custom handler's cookie. Built-in cookies hold the stamp
    /// themselves.
    pub(crate) password: Option<String>,
    pub(crate) watch: Option<Watch>,
    #[serde(default)]
    pub(crate) proven_by: Vec<Watched>,
}

impl Storage {
    pub(crate) fn expect_cookie_proofs(&self, tag: &str) {
        self.expect_marker(&[FACTORS, tag]);
        self.expect_marker(&[BONDS, tag]);
    }

    pub(crate) async fn factors_of_cookie(&self, tag: &str) -> Result<Vec<String>> {
        let text = self.marker(&[FACTORS, tag]).await?.unwrap_or_default();
        Ok(text.split_whitespace().map(str::to_owned).collect())
    }

    pub(crate) async fn bonds_of_cookie(&self, tag: &str) -> Result<CookieBonds> {
        from_json(self.marker(&[BONDS, tag]).await?.as_deref())
    }

    pub(crate) async fn note_cookie_proofs(
        &self,
        tag: &str,
        factors: &[String],
        bonds: &CookieBonds,
        expires: i64,
    ) -> Result<()> {
        if !factors.is_empty() {
            self.replace_marker(&[FACTORS, tag], Marker::new(factors.join(" "), expires))
                .await?;
        }
        if *bonds != CookieBonds::default() {
            let text = serde_json::json!(bonds).to_string();
            self.replace_marker(&[BONDS, tag], Marker::new(text, expires))
                .await?;
        }
        Ok(())
    }
}
