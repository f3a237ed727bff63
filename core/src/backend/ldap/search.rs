//! Searches over one kept connection, bound as the search account.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use ldap3::{Ldap, Scope, SearchEntry, SearchOptions, SearchResult};
use zeroize::Zeroizing;

use super::LdapServer;
use crate::BoxError;

/// ldap3 remembers the id of every search for as long as its connection lives.
const SEARCHES_PER_CONNECTION: usize = 10_000;
const SIZE_LIMIT_EXCEEDED: u32 = 4;

#[derive(Clone, Default)]
pub(super) struct SearchAccount(pub(super) Option<(String, Zeroizing<String>)>);

impl SearchAccount {
    pub(super) fn new(dn: impl Into<String>, password: impl Into<String>) -> Self {
        Self(Some((dn.into(), Zeroizing::new(password.into()))))
    }
}

#[derive(Clone)]
pub(super) struct Searcher {
    server: LdapServer,
    account: SearchAccount,
    kept: Arc<Mutex<Option<Ldap>>>,
    searches: Arc<AtomicUsize>,
}

#[derive(Clone)]
pub(super) struct Search {
    pub(super) base_dn: String,
    pub(super) filter: String,
    pub(super) attributes: Vec<String>,
}

impl Searcher {
    pub(super) fn new(server: LdapServer, account: SearchAccount) -> Result<Self, String> {
        if account
            .0
            .as_ref()
            .is_some_and(|(_, password)| password.is_empty())
        {
            return Err(
                "`search_password` is empty, which the server would take for an anonymous bind"
                    .to_owned(),
            );
        }
        Ok(Self {
            server,
            account,
            kept: Arc::default(),
            searches: Arc::default(),
        })
    }

    /// The entry, if exactly one matches.
    pub(super) async fn one(&self, search: Search) -> Result<Option<SearchEntry>, BoxError> {
        let mut entries = self.run(search, 2).await?;
        if entries.len() > 1 {
            tracing::warn!(target: "assize", "several LDAP entries match one name, so none of them can log in");
            return Ok(None);
        }
        Ok(entries.pop())
    }

    pub(super) async fn all(&self, search: Search) -> Result<Vec<SearchEntry>, BoxError> {
        self.run(search, 0).await
    }

    fn keep(&self, ldap: Option<Ldap>) {
        *self.kept.lock().unwrap_or_else(PoisonError::into_inner) = ldap;
    }

    async fn run(&self, search: Search, limit: u8) -> Result<Vec<SearchEntry>, BoxError> {
        if self
            .searches
            .fetch_add(1, Relaxed)
            .is_multiple_of(SEARCHES_PER_CONNECTION)
        {
            self.keep(None);
        }
        let searcher = self.clone();
        let entries = self.server.run(async move {
            let kept = searcher
                .kept
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .clone();
            // A kept connection may have been closed since, so its failure earns a second try.
            if let Some(ldap) = kept
                && let Ok(entries) = search.on(ldap, limit).await
            {
                return Ok(entries);
            }
            let ldap = searcher.connect().await?;
            searcher.keep(Some(ldap.clone()));
            search.on(ldap, limit).await
        });
        entries.await.inspect_err(|_| self.keep(None))
    }

    async fn connect(&self) -> Result<Ldap, BoxError> {
        let mut ldap = self.server.connect().await?;
        if let Some((dn, password)) = &self.account.0 {
            let bound = ldap.simple_bind(dn, password).await?.success();
            bound.map_err(|error| format!("the LDAP search account was refused: {error}"))?;
        }
        Ok(ldap)
    }
}

impl Search {
    /// A `limit` of 0 asks for every entry, and a list cut short is then an error.
    async fn on(&self, mut ldap: Ldap, limit: u8) -> Result<Vec<SearchEntry>, BoxError> {
        ldap.with_search_options(SearchOptions::new().sizelimit(limit.into()));
        let SearchResult(entries, result) = ldap
            .search(
                &self.base_dn,
                Scope::Subtree,
                &self.filter,
                &self.attributes,
            )
            .await?;
        let stopped_at_our_limit =
            result.rc == SIZE_LIMIT_EXCEEDED && limit > 0 && entries.len() >= usize::from(limit);
        if !stopped_at_our_limit {
            result.success()?;
        }
        Ok(entries.into_iter().map(SearchEntry::construct).collect())
    }
}

/// Asks for no attributes, only the DN.
pub(super) fn no_attributes() -> Vec<String> {
    vec!["1.1".to_owned()]
}
