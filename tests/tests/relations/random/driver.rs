//! What runs a trial's checks and lists.

use assize::{AuthorizerBuilder, BoxError, GrantedRows, Subject};

use super::tables::NAMES;
use crate::relations::database::Database;
use crate::relations::with_diesel::pool::{DieselPool, granted_ids};

diesel::table! { accounts { id -> BigInt } }
diesel::table! { nodes { id -> BigInt } }
diesel::table! { teams { id -> BigInt } }
diesel::table! { links { id -> BigInt } }

pub(crate) enum Driver {
    Sqlx(Database),
    Diesel(DieselPool),
}

impl Driver {
    pub(crate) fn authorizer(&self) -> AuthorizerBuilder {
        match self {
            Self::Sqlx(database) => database.authorizer(),
            Self::Diesel(pool) => pool.authorizer(),
        }
    }

    /// The sorted `id`s of the granted rows, in the table with this index.
    pub(crate) async fn ids<S: Subject>(
        &self,
        table: usize,
        rows: &GrantedRows<S>,
    ) -> Result<Vec<i64>, BoxError> {
        match (self, table) {
            (Self::Sqlx(database), _) => database.ids(NAMES[table], rows).await,
            (Self::Diesel(pool), 0) => granted_ids!(pool, accounts, rows).await,
            (Self::Diesel(pool), 1) => granted_ids!(pool, nodes, rows).await,
            (Self::Diesel(pool), 2) => granted_ids!(pool, teams, rows).await,
            (Self::Diesel(pool), _) => granted_ids!(pool, links, rows).await,
        }
    }
}
