//! The response to a request, stored so that a duplicate of that request can be given it too.
//!
//! The response may hold a new cookie, so it is encrypted with a key that only the same request can
//! derive.

use std::time::Duration;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use chacha20poly1305::aead::Aead;
use chacha20poly1305::{ChaCha20Poly1305, KeyInit};
use serde::{Deserialize, Serialize};
use tower_sessions::session::Id;
use tower_sessions::session_store::{Error, Result};

use super::markers::Marker;
use super::records::{StoredLogin, derived_id};
use super::storage::Storage;
use crate::authentication::signing::raw_digest;

const NAME: &str = "assize repeatable request v1";
const ANSWER_LASTS: i64 = 10;
/// Seconds until a claim expires, in case its server stops before it can answer.
const CLAIM_LASTS: i64 = 30;
const PAUSE: Duration = Duration::from_millis(25);
const MOST_PAUSES: usize = 200;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct StoredAnswer {
    /// The id that the browser has after the answer. `None` for a guest without a session.
    pub(crate) session: Option<Id>,
    /// The login that the response was for. `None` unless sessions are listed.
    pub(crate) login: Option<Box<StoredLogin>>,
    pub(crate) status: u16,
    /// The values are in base64url, as is the body.
    pub(crate) headers: Vec<(String, String)>,
    pub(crate) body: String,
}

/// What became of an identical request.
pub(crate) enum Twin {
    /// There was no such request, or it stored no response.
    None,
    Answered(StoredAnswer),
    /// The other request is taking too long, or its session has ended since.
    OfNoUse,
}

fn cipher(request: &str) -> ChaCha20Poly1305 {
    ChaCha20Poly1305::new(&raw_digest(&["assize stored answer v1", request]).into())
}

fn seal(request: &str, answer: &StoredAnswer) -> Option<String> {
    let mut nonce = [0; 12];
    getrandom::fill(&mut nonce).ok()?;
    let sealed = cipher(request).encrypt(&nonce.into(), &*serde_json::to_vec(answer).ok()?);
    Some(BASE64_URL_SAFE_NO_PAD.encode([&nonce[..], &sealed.ok()?].concat()))
}

fn open(request: &str, text: &str) -> Option<StoredAnswer> {
    let bytes = BASE64_URL_SAFE_NO_PAD.decode(text).ok()?;
    let (nonce, sealed) = bytes.split_first_chunk::<12>()?;
    serde_json::from_slice(&cipher(request).decrypt(nonce.into(), sealed).ok()?).ok()
}

/// In these methods, `request` is a digest of the old session id and of the request's content.
impl Storage {
    /// Returns `true` for the first of several identical requests.
    pub(crate) async fn claim_request(&self, request: &str) -> Result<bool> {
        let claim = Marker::new("", self.now().saturating_add(CLAIM_LASTS));
        self.add_marker(&[NAME, request], claim).await
    }

    pub(crate) async fn release_request(&self, request: &str) -> Result<()> {
        self.store.delete(&derived_id(&[NAME, request])).await
    }

    pub(crate) async fn store_answer(&self, request: &str, answer: &StoredAnswer) -> Result<()> {
        let sealed = seal(request, answer)
            .ok_or_else(|| Error::Encode("an answer could not be encrypted".to_owned()))?;
        let marker = Marker::new(sealed, self.now().saturating_add(ANSWER_LASTS));
        self.store.save(&marker.into_record(&[NAME, request])).await
    }

    /// Waits up to five seconds while the identical request is still running.
    pub(crate) async fn twin_of(&self, request: &str) -> Result<Twin> {
        for _ in 0..MOST_PAUSES {
            match self.marker(&[NAME, request]).await?.as_deref() {
                None => return Ok(Twin::None),
                Some("") => tokio::time::sleep(PAUSE).await,
                Some(sealed) => {
                    let Some(answer) = open(request, sealed) else {
                        break;
                    };
                    // A late answer must not replace a newer cookie.
                    let is_live = match answer.session {
                        Some(id) => self.load(id).await?.is_some_and(|it| it.replaced.is_none()),
                        None => true,
                    };
                    return Ok(if is_live {
                        Twin::Answered(answer)
                    } else {
                        Twin::OfNoUse
                    });
                }
            }
        }
        Ok(Twin::OfNoUse)
    }
}
