//! Sessions on tower-sessions, with this layer's own cookie handling.

mod answers;
mod atomic;
mod choice;
mod cookie;
mod cookie_proofs;
mod families;
mod fixation;
mod handle;
mod list;
mod markers;
mod memory;
mod notes;
mod notices;
mod options;
mod patch;
mod records;
mod renewal;
mod replacement;
mod request_store;
mod revoked;
mod seen;
mod storage;
mod stored;
mod stored_login;
mod tracker;
mod trusted;

pub(super) use answers::{StoredAnswer, Twin};
pub use atomic::AtomicSessionStore;
#[cfg(any(
    feature = "sqlite",
    feature = "postgres",
    feature = "mysql",
    feature = "redis"
))]
pub(crate) use atomic::{AtomicStore, Edit, ReadAhead, UpdateSessions};
pub(super) use cookie_proofs::CookieBonds;
pub(super) use families::Family;
pub use fixation::SessionFixation;
pub(super) use handle::SessionHandle;
pub(super) use list::{Details, Entry, MOST_SESSIONS, SessionList};
pub(super) use markers::Marker;
pub use memory::MemorySessions;
pub(super) use notices::{Watch, Watched};
pub(super) use options::BuiltSessions;
pub use options::Sessions;
pub(super) use records::{
    Attempt, CookieId, Delegated, FactorProof, Keys, PendingLogin, Reauthentication, StoredLogin,
    StoredSwitch, fingerprint,
};
pub(super) use renewal::Change;
pub(super) use storage::Storage;
pub(super) use trusted::TrustedBrowser;
