//! The trait through which a plan is run on a database.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use async_trait::async_trait;

use super::plan::{Condition, Plan};
use crate::BoxError;
use crate::authorization::SqlDialect;
use crate::authorization::rule::key::Key;
#[cfg(feature = "testing")]
use crate::authorization::rule::key::Table;

/// What one check still needs to know: for each undecided voter, a condition on the subject's value.
pub(crate) struct Check {
    pub(crate) plan: Arc<Plan>,
    pub(crate) conditions: Vec<Condition>,
    /// Whether some conditions are those of reasons, which repeat parts of the others.
    pub(crate) has_reasons: bool,
}

/// A row of an answer. Each cell is text, or the bytes of a binary key.
pub(crate) type Row = Vec<Option<Vec<u8>>>;

/// The rows that a cached `Security` has received, by query.
pub(crate) type Remembered = Mutex<HashMap<String, Arc<[Row]>>>;

/// How a list's SQL finds its rows. All select the same ones.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shape {
    /// Finds every row that the user may see. Its cost grows with their number.
    FromTheUser,
    /// Finds only what those rows refer to, such as their folders, and reads the table until the
    /// page is full.
    Scan,
    /// Checks each row that the query looks at, which soon fills a page if most rows pass.
    RowByRow,
}

#[async_trait]
pub(crate) trait Database: Send + Sync + 'static {
    fn dialect(&self) -> SqlDialect;

    /// The time limit for one query.
    #[allow(dead_code, reason = "only a transaction of sqlx asks")]
    fn timeout(&self) -> Duration;

    /// The truth of each condition of each check.
    async fn check(
        &self,
        checks: &[&Check],
        memory: Option<&Remembered>,
    ) -> Result<Vec<Vec<bool>>, BoxError>;

    /// The names of the rows on the shortest path by which `condition` holds for a subject.
    async fn path(&self, plan: &Plan, condition: &Condition) -> Result<Vec<String>, BoxError>;

    /// Whether the SQL of `who_can` finds a row in that table.
    #[cfg(feature = "testing")]
    async fn has_user(
        &self,
        plan: &Plan,
        condition: &Condition,
        users: &'static Table,
    ) -> Result<bool, BoxError>;

    /// The shape that a sample of the table suggests for a page. Only speed depends on the answer,
    /// so there is none if the database cannot be asked at once.
    async fn best_shape(&self, plan: &Plan, condition: &Condition, key: &Key) -> Option<Shape>;
}
