//! The groups that a user is in, directly or through other groups.

use std::collections::HashSet;

use futures_util::{StreamExt, TryStreamExt, stream};
use ldap3::SearchEntry;

use super::entry::values;
use super::search::{Search, Searcher, no_attributes};
use super::template::FilterTemplate;
use crate::BoxError;

pub(super) const MEMBER_OF: &str = "memberOf";

/// Being in more groups is an error. The list is not cut short, because a role that is left out may
/// be one that denies access.
const MOST_NESTED: usize = 10_000;
const MEMBERS_PER_FILTER: usize = 50;
const READS_AT_ONCE: usize = 8;

pub(super) struct Groups {
    /// A base and a filter for a member's DN. Without them, `memberOf` is read.
    pub(super) search: Option<(String, FilterTemplate)>,
    /// How many groups may lie between the user and a group that counts.
    pub(super) nesting: u8,
}

impl Groups {
    /// The DNs of the user's groups, in lower case.
    pub(super) async fn of(
        &self,
        user: &SearchEntry,
        searcher: &Searcher,
    ) -> Result<HashSet<String>, BoxError> {
        let mut level = match &self.search {
            None => values(user, MEMBER_OF).to_vec(),
            Some(_) => self.holding(vec![user.dn.clone()], searcher).await?,
        };
        let mut found = HashSet::new();
        for depth in 0..=self.nesting {
            // A group that was seen before is not followed again, which ends a cycle.
            level.retain(|dn| found.insert(dn.to_lowercase()));
            if self.nesting > 0 && found.len() > MOST_NESTED {
                return Err(format!("the user is in more than {MOST_NESTED} LDAP groups").into());
            }
            if depth == self.nesting || level.is_empty() {
                break;
            }
            level = self.holding(level, searcher).await?;
        }
        Ok(found)
    }

    /// The groups that have one of `members` directly.
    async fn holding(
        &self,
        members: Vec<String>,
        searcher: &Searcher,
    ) -> Result<Vec<String>, BoxError> {
        let Some((base_dn, filter)) = &self.search else {
            let read = |dn: String| async move {
                let group = searcher.entry(&dn, MEMBER_OF).await?;
                Ok(group.map_or(Vec::new(), |group| values(&group, MEMBER_OF).to_vec()))
            };
            let reads = stream::iter(members)
                .map(read)
                .buffer_unordered(READS_AT_ONCE);
            return reads.try_concat().await;
        };
        let mut groups = Vec::new();
        for members in members.chunks(MEMBERS_PER_FILTER) {
            let each = String::from_iter(members.iter().map(|dn| filter.fill(dn)));
            let search = Search::under(base_dn, format!("(|{each})"), no_attributes());
            groups.extend(
                searcher
                    .all(search)
                    .await?
                    .into_iter()
                    .map(|group| group.dn),
            );
        }
        Ok(groups)
    }
}
