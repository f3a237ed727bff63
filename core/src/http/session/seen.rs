use std::borrow::Cow;
use std::sync::Arc;

use tower_sessions::session::Record;

use super::records::{Data, TIMES_KEY};

/// A session's data as a request last read or wrote it. Most requests only look up the login, and
/// so need no copy of their own.
#[derive(Clone)]
pub(super) enum Seen {
    Shared(Arc<Record>),
    Own(Data),
}

impl Seen {
    /// The data for lookups, without a copy. It may still contain `TIMES_KEY`.
    pub(super) fn values(&self) -> &Data {
        match self {
            Self::Shared(record) => &record.data,
            Self::Own(data) => data,
        }
    }

    pub(super) fn data(&self) -> Cow<'_, Data> {
        let mut data = Cow::Borrowed(self.values());
        if let Self::Shared(_) = self {
            data.to_mut().remove(TIMES_KEY);
        }
        data
    }
}
