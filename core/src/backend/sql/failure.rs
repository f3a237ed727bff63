//! What a database's error says about the statement that it refused.

use sqlx::error::DatabaseError;

#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(dead_code, reason = "each database has a feature of its own")]
pub enum Refusal {
    /// It lost to another transaction and changed nothing, so it may run again.
    Conflict,
    /// The server does not have the prepared statements that the connection made.
    StatementsLost,
    /// A value has a character that the column's character set lacks.
    Unrepresentable,
}

#[cfg(feature = "sqlite")]
pub(super) fn of_sqlite(error: &dyn DatabaseError) -> Option<Refusal> {
    // The low byte of an extended code is the plain code: SQLITE_BUSY or SQLITE_LOCKED.
    let code = error.code()?.parse::<u32>().ok()? & 0xff;
    matches!(code, 5 | 6).then_some(Refusal::Conflict)
}

#[cfg(feature = "postgres")]
pub(super) fn of_postgres(error: &dyn DatabaseError) -> Option<Refusal> {
    Some(match &*error.code()? {
        // serialization_failure, deadlock_detected, lock_not_available
        "40001" | "40P01" | "55P03" => Refusal::Conflict,
        // duplicate_prepared_statement, invalid_sql_statement_name
        "42P05" | "26000" => Refusal::StatementsLost,
        // untranslatable_character
        "22P05" => Refusal::Unrepresentable,
        _ => return None,
    })
}

#[cfg(feature = "mysql")]
pub(super) fn of_mysql(error: &dyn DatabaseError) -> Option<Refusal> {
    let error = error.try_downcast_ref::<sqlx::mysql::MySqlDatabaseError>()?;
    Some(match error.number() {
        // The row changed since it was read; a lock time-out; a deadlock; "prepare again".
        1020 | 1205 | 1213 | 1615 => Refusal::Conflict,
        // An illegal mix of collations; and "cannot convert" in MariaDB and in MySQL 8.
        1267 | 1977 | 3854 | 3988 => Refusal::Unrepresentable,
        _ => return None,
    })
}

/// Whether a row would have had the same value as another in a unique column.
pub(super) fn is_duplicate(error: &crate::BoxError) -> bool {
    let refusal = error
        .downcast_ref()
        .and_then(sqlx::Error::as_database_error);
    refusal.is_some_and(DatabaseError::is_unique_violation)
}
