//! Searches over one kept connection, bound as the search account.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use ldap3::adapters::{Adapter, EntriesOnly, PagedResults};
use ldap3::{Ldap, Scope, SearchEntry, SearchOptions, SearchResult};
use tokio::sync::Semaphore;
use zeroize::Zeroizing;

use super::LdapServer;
use super::ranges::take_range;
use crate::BoxError;
use crate::backend::kept::KeptConnection;

/// ldap3 remembers the id of every search for as long as its connection lives.
const SEARCHES_PER_CONNECTION: usize = 10_000;
/// OpenLDAP closes an anonymous connection that has 100 pending requests.
const SEARCHES_AT_ONCE: usize = 32;
const PAGE_SIZE: i32 = 250;
const MOST_RANGES: usize = 100;

const SIZE_LIMIT_EXCEEDED: u32 = 4;
const REFERRAL: u32 = 10;
const NO_SUCH_OBJECT: u32 = 32;
/// operationsError, which is how Active Directory says that a bind has lapsed; busy; unavailable.
const WORTH_ANOTHER_CONNECTION: [u32; 3] = [1, 51, 52];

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
    connection: Arc<KeptConnection<Ldap>>,
    room: Arc<Semaphore>,
    searches: Arc<AtomicUsize>,
}

#[derive(Clone)]
pub(super) struct Search {
    base_dn: String,
    scope: Scope,
    filter: String,
    attributes: Vec<String>,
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
            connection: Arc::default(),
            room: Arc::new(Semaphore::new(SEARCHES_AT_ONCE)),
            searches: Arc::default(),
        })
    }

    /// The entry, if exactly one matches.
    pub(super) async fn one(&self, search: Search) -> Result<Option<SearchEntry>, BoxError> {
        let (mut entries, result) = self.run(search, 2).await?;
        if entries.len() > 1 {
            tracing::warn!(target: "assize", "several LDAP entries match one name, so none of them can log in");
            return Ok(None);
        }
        result.success()?;
        self.with_every_range(entries.pop()).await
    }

    /// One attribute of an entry, unless the entry is hidden or on another server.
    pub(super) async fn entry(
        &self,
        dn: &str,
        attribute: &str,
    ) -> Result<Option<SearchEntry>, BoxError> {
        self.with_every_range(self.read(dn, attribute).await?).await
    }

    /// Every entry. A list that is cut short is an error.
    pub(super) async fn all(&self, search: Search) -> Result<Vec<SearchEntry>, BoxError> {
        let (entries, result) = self.run(search.clone(), 0).await?;
        if result.rc != SIZE_LIMIT_EXCEEDED {
            return Ok(result.success().map(|_| entries)?);
        }
        // Use a new connection, because OpenLDAP allows one paged search on each.
        let searcher = self.clone();
        let paged = async move { search.in_pages(searcher.connect().await?).await };
        self.server.run_with_a_new_connection(paged).await
    }

    async fn read(&self, dn: &str, attribute: &str) -> Result<Option<SearchEntry>, BoxError> {
        let search = Search {
            scope: Scope::Base,
            ..Search::under(dn, "(objectClass=*)".to_owned(), vec![attribute.to_owned()])
        };
        let (mut entries, result) = self.run(search, 0).await?;
        if ![REFERRAL, NO_SUCH_OBJECT].contains(&result.rc) {
            result.success()?;
        }
        Ok(entries.pop())
    }

    async fn with_every_range(
        &self,
        entry: Option<SearchEntry>,
    ) -> Result<Option<SearchEntry>, BoxError> {
        let Some(mut entry) = entry else {
            return Ok(None);
        };
        while let Some(mut whole) = take_range(&mut entry)? {
            let attribute = whole.attribute;
            let incomplete = || format!("the LDAP server gave only a part of `{attribute}`");
            for _ in 1..MOST_RANGES {
                let Some(start) = whole.next else { break };
                let rest = self
                    .read(&entry.dn, &format!("{attribute};range={start}-*"))
                    .await?;
                let part = take_range(&mut rest.ok_or_else(incomplete)?)?;
                let part = part
                    .filter(|part| part.start == start)
                    .ok_or_else(incomplete)?;
                whole.values.extend(part.values);
                whole.next = part.next;
            }
            if whole.start != 0 || whole.next.is_some() {
                return Err(incomplete().into());
            }
            entry
                .attrs
                .retain(|name, _| !name.eq_ignore_ascii_case(&attribute));
            entry.attrs.insert(attribute, whole.values);
        }
        Ok(Some(entry))
    }

    /// A `limit` of 0 asks for every entry.
    async fn run(&self, search: Search, limit: u8) -> Result<Found, BoxError> {
        if self.searches.fetch_add(1, Relaxed) % SEARCHES_PER_CONNECTION
            == SEARCHES_PER_CONNECTION - 1
        {
            self.connection.close();
        }
        let searcher = self.clone();
        let work = async move {
            let _room = searcher.room.acquire().await?;
            let (timeout, connect) = (searcher.server.timeout, || searcher.connect());
            let search = |ldap| search.on(ldap, limit);
            searcher.connection.run(timeout, connect, search).await
        };
        self.server.run(work).await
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

type Found = (Vec<SearchEntry>, ldap3::LdapResult);

impl Search {
    pub(super) fn under(base_dn: &str, filter: String, attributes: Vec<String>) -> Self {
        Self {
            base_dn: base_dn.to_owned(),
            scope: Scope::Subtree,
            filter,
            attributes,
        }
    }

    async fn on(&self, mut ldap: Ldap, limit: u8) -> Result<Found, BoxError> {
        ldap.with_search_options(SearchOptions::new().sizelimit(limit.into()));
        let SearchResult(entries, result) = ldap
            .search(&self.base_dn, self.scope, &self.filter, &self.attributes)
            .await?;
        if WORTH_ANOTHER_CONNECTION.contains(&result.rc) {
            return Err(result.into());
        }
        let entries = entries.into_iter().map(SearchEntry::construct);
        Ok((entries.collect(), result))
    }

    async fn in_pages(self, mut ldap: Ldap) -> Result<Vec<SearchEntry>, BoxError> {
        let adapters: Vec<Box<dyn Adapter<_, _>>> = vec![
            Box::new(EntriesOnly::new()),
            Box::new(PagedResults::new(PAGE_SIZE)),
        ];
        let mut stream = ldap
            .streaming_search_with(
                adapters,
                &self.base_dn,
                self.scope,
                &self.filter,
                self.attributes,
            )
            .await?;
        let mut entries = Vec::new();
        while let Some(entry) = stream.next().await? {
            entries.push(SearchEntry::construct(entry));
        }
        stream.finish().await.success()?;
        Ok(entries)
    }
}

/// Asks for no attributes, only the DN.
pub(super) fn no_attributes() -> Vec<String> {
    vec!["1.1".to_owned()]
}
