use std::fmt;

use async_trait::async_trait;
use zeroize::Zeroizing;

use super::search::{Search, SearchAccount, Searcher, no_attributes};
use super::template::{DnTemplate, FilterTemplate};
use super::{LdapServer, LdapUser};
use crate::BoxError;
use crate::authentication::PasswordCheck;
use crate::authorization::BuildError;
use crate::identity::User;

/// Result codes that are about the account: no such attribute (no password), constraint violation
/// (389's lock-out), no such object, invalid DN syntax, inappropriate authentication, invalid
/// credentials, insufficient rights, and unwilling to perform (FreeIPA's lock-out).
const REFUSALS: [u32; 8] = [16, 19, 32, 34, 48, 49, 50, 53];

/// Checks a password by binding to the directory with it. Works with any provider.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// use assize::authentication::PasswordCheck;
/// use assize::backend::ldap::LdapBind;
/// # let server = assize::backend::ldap::LdapServer::builder("ldap://ldap.example.com").build()?;
///
/// // `server` is an `LdapServer`.
/// let bind = LdapBind::dn_string(server.clone(), "uid={username},ou=people,dc=example,dc=com")?;
///
/// // An empty password is refused without asking the directory.
/// assert!(!bind.check("reader", None, "").await?);
///
/// // Without `{username}`, one entry's password would open every account.
/// assert!(LdapBind::dn_string(server, "uid=admin,ou=people,dc=example,dc=com").is_err());
/// # Ok(()) }
/// ```
///
/// `{username}` stands for the identifier of the user that the provider found.
#[derive(Clone)]
pub struct LdapBind {
    server: LdapServer,
    target: Target,
}

#[derive(Clone)]
enum Target {
    Template(DnTemplate),
    Search {
        searcher: Box<Searcher>,
        base_dn: String,
        filter: FilterTemplate,
    },
    Entry,
}

fn problem(fault: String) -> BuildError {
    BuildError::new([format!("LDAP bind: {fault}")])
}

impl LdapBind {
    /// Binds as a DN such as `uid={username},ou=people,dc=example,dc=com`. A user that an
    /// [`LdapProvider`](super::LdapProvider) found is bound as that entry.
    pub fn dn_string(server: LdapServer, dn_string: &str) -> Result<Self, BuildError> {
        let template = DnTemplate::new("dn_string", dn_string).map_err(problem)?;
        Ok(Self {
            server,
            target: Target::Template(template),
        })
    }

    /// Searches under `base_dn` with a filter such as `(uid={username})`, and binds as the one entry
    /// found. `search_as` is `search_dn` and `search_password`, or `None` to search anonymously.
    pub fn query_string(
        server: LdapServer,
        base_dn: &str,
        query_string: &str,
        search_as: Option<(&str, &str)>,
    ) -> Result<Self, BuildError> {
        let account = search_as.map_or_else(SearchAccount::default, |(dn, password)| {
            SearchAccount::new(dn, password)
        });
        let target = Target::Search {
            searcher: Box::new(Searcher::new(server.clone(), account).map_err(problem)?),
            base_dn: base_dn.to_owned(),
            filter: FilterTemplate::new("query_string", query_string).map_err(problem)?,
        };
        Ok(Self { server, target })
    }

    /// Binds as the entry that an [`LdapProvider`](super::LdapProvider) found. Any other user is refused.
    pub fn found_entry(server: LdapServer) -> Self {
        Self {
            server,
            target: Target::Entry,
        }
    }

    async fn dn(
        &self,
        identifier: &str,
        entry: Option<&LdapUser>,
    ) -> Result<Option<String>, BoxError> {
        Ok(match &self.target {
            // The template might spell another entry of the same name.
            Target::Template(template) => {
                Some(entry.map_or_else(|| template.fill(identifier), |entry| entry.dn.clone()))
            }
            Target::Entry => entry.map(|entry| entry.dn.clone()),
            Target::Search {
                searcher,
                base_dn,
                filter,
            } => {
                let search = Search::under(base_dn, filter.fill(identifier), no_attributes());
                let found = searcher.one(search).await?.map(|found| found.dn);
                // Another entry's password must not open this one.
                found.filter(|dn| entry.is_none_or(|entry| entry.dn == *dn))
            }
        })
    }
}

#[async_trait]
impl PasswordCheck for LdapBind {
    async fn check(
        &self,
        identifier: &str,
        user: Option<&dyn User>,
        password: &str,
    ) -> Result<bool, BoxError> {
        // With an empty password or DN, a server grants an anonymous bind.
        if password.is_empty() || identifier.is_empty() {
            return Ok(false);
        }
        let dn = self
            .dn(identifier, user.and_then(<dyn User>::downcast_ref))
            .await?
            .filter(|dn| !dn.is_empty());
        let (server, password) = (self.server.clone(), Zeroizing::new(password.to_owned()));
        // Some servers answer for a disabled entry with a code that is otherwise a fault.
        let is_disabled = user.is_some_and(|user| !user.is_enabled());
        let bind = async move {
            // Also without a DN, so that an unknown name takes about as long.
            let mut ldap = server.connect().await?;
            let Some(dn) = dn else {
                ldap.simple_bind("", "").await?;
                return Ok(false);
            };
            let result = ldap.simple_bind(&dn, &password).await?;
            if is_disabled || REFUSALS.contains(&result.rc) {
                return Ok(false);
            }
            result.success()?;
            Ok(true)
        };
        self.server.run_with_a_new_connection(bind).await
    }
}

impl fmt::Debug for LdapBind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LdapBind")
            .field("server", &self.server)
            .finish_non_exhaustive()
    }
}
