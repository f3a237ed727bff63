//! What only PostgreSQL needs.

use sqlx::encode::IsNull;
use sqlx::postgres::types::Oid;
use sqlx::postgres::{PgArgumentBuffer, PgTypeInfo};
use sqlx::{ConnectOptions, Encode, PgPool, Postgres, Type, TypeInfo};

use crate::BoxError;

/// The options have no getter for it.
pub(super) fn keeps_no_statements(pool: &PgPool) -> bool {
    // sqlx panics at making a URL of some hosts and names, such as a socket's folder.
    let options = (*pool.connect_options()).clone();
    let options = options.username("user").socket("/").database("name");
    let url = options.to_url_lossy();
    url.query_pairs()
        .any(|(key, value)| key == "statement-cache-capacity" && value == "0")
}

pub(super) fn is_text<T: Type<Postgres>>() -> bool {
    T::type_info().name() == "TEXT"
}

/// Text that takes the type of the column that it is compared with. As `text`, it would make the
/// server convert a `citext` or `char` column, which changes the comparison and rules out the index.
pub(super) struct Untyped<T>(pub(super) T);

impl<T> Type<Postgres> for Untyped<T> {
    fn type_info() -> PgTypeInfo {
        const UNKNOWN: Oid = Oid(705);
        PgTypeInfo::with_oid(UNKNOWN)
    }
}

impl<'q, T: Encode<'q, Postgres>> Encode<'q, Postgres> for Untyped<T> {
    fn encode_by_ref(&self, buffer: &mut PgArgumentBuffer) -> Result<IsNull, BoxError> {
        self.0.encode_by_ref(buffer)
    }
}
