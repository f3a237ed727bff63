//! Sends a check's query, or merges it with those of a list's other items.

use std::collections::HashMap;
use std::error::Error;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use async_trait::async_trait;

use super::{Call, Question, Verdict};
use crate::BoxError;
use crate::authorization::relation::{Check, Database};
use crate::authorization::{BatchLoader, Security};

pub(crate) const NO_DATABASE: &str =
    "a relation needs a database; pass its pool to `AuthorizerBuilder::database`";

/// The loader that merges the queries. It is zero-sized and its keys carry all that it needs, so it
/// needs no stable address.
struct RelationChecks;

/// A queued check, as a loader's key. It is compared by address, which is not reused because the
/// call's queue keeps the check alive.
#[derive(Clone)]
struct Waiting(Arc<(Check, Arc<dyn Database>, Option<Security>)>);

impl PartialEq for Waiting {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Waiting {}

impl Hash for Waiting {
    fn hash<H: Hasher>(&self, state: &mut H) {
        Arc::as_ptr(&self.0).hash(state);
    }
}

#[async_trait]
impl BatchLoader for RelationChecks {
    type Key = Waiting;
    type Value = Vec<bool>;

    async fn load(&self, waiting: &[Waiting]) -> Result<HashMap<Waiting, Vec<bool>>, BoxError> {
        // All checks of one call have the same database and memory.
        let (_, database, security) = &*waiting.first().ok_or("there is nothing to check")?.0;
        let memory = security.as_ref().and_then(Security::memory);
        let checks = Vec::from_iter(waiting.iter().map(|it| &it.0.0));
        let truths = database
            .check(&checks, memory.map(|it| &it.relations))
            .await?;
        Ok(waiting.iter().cloned().zip(truths).collect())
    }
}

impl Question<'_> {
    pub(crate) fn database<'a>(&'a self, call: &'a Call) -> Result<&'a Arc<dyn Database>, Verdict> {
        let own = call.relations.database.as_ref();
        own.or(self.security.frozen().database.as_ref())
            .ok_or_else(|| self.relation_failure(NO_DATABASE))
    }

    /// The truth of each of the check's conditions.
    pub(super) async fn query(&self, check: Check, call: &Call) -> Result<Vec<bool>, Verdict> {
        let (database, security) = (self.database(call)?, self.security);
        // A transaction sees its own changes, so it shares no answers with the pool.
        let memory = security
            .memory()
            .filter(|_| call.relations.database.is_none());
        let truths = if call.is_a_list() {
            let waiting = Waiting(Arc::new((
                check,
                Arc::clone(database),
                memory.map(|_| security.clone()),
            )));
            let known = (&security.frozen().extents, security.token(), None);
            let loaded = call.loads.load(&RelationChecks, waiting, known).await;
            // The loader's name would mean nothing to the application.
            loaded.map_err(|it| self.relation_failure(it.source().unwrap_or(&it).to_string()))?
        } else {
            let answer = database
                .check(&[&check], memory.map(|it| &it.relations))
                .await;
            answer.map_err(|error| self.relation_failure(error))?.pop()
        };
        Ok(truths.unwrap_or_default())
    }
}
