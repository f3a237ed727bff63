use std::fmt;

use async_trait::async_trait;
use ldap3::SearchEntry;

use super::entry::{self, PASSWORD_CHANGED, values};
use super::groups::{Groups, MEMBER_OF};
use super::search::{Search, SearchAccount, Searcher};
use super::template::FilterTemplate;
use super::{LdapServer, LdapUser};
use crate::BoxError;
use crate::authentication::provider::login_name::is_same_name;
use crate::authentication::{Clock, UserProvider};
use crate::authorization::BuildError;
use crate::name::{Attribute, Quoted, names};

/// Finds users in a directory, as [`LdapUser`]s.
///
/// ```
/// use assize::backend::ldap::LdapProvider;
/// # let server = assize::backend::ldap::LdapServer::builder("ldap://ldap.example.com").build()?;
///
/// // `server` is an `LdapServer`. Users type their e-mail address, and `uid` identifies them.
/// let people = || LdapProvider::builder(server.clone(), "ou=people,dc=example,dc=com");
/// let users = people().uid_key("uid").filter("(mail={username})").build()?;
///
/// // A filter that leaves out the login name would find the same entry for everyone.
/// let error = people().filter("(objectClass=person)").build().unwrap_err();
/// assert!(error.to_string().contains("must contain `{username}`"));
/// # Ok::<(), assize::BuildError>(())
/// ```
///
/// The [module](super) shows it as part of a login.
///
/// A name that matches several entries is an unknown user. Passwords are usually checked by an
/// [`LdapBind`](super::LdapBind).
pub struct LdapProvider {
    options: LdapProviderBuilder,
    searcher: Searcher,
    filter: FilterTemplate,
    groups: Groups,
}

impl LdapProvider {
    /// Searches the whole tree under `base_dn`, anonymously unless an account is given.
    pub fn builder(server: LdapServer, base_dn: impl Into<String>) -> LdapProviderBuilder {
        LdapProviderBuilder {
            server,
            base_dn: base_dn.into(),
            account: SearchAccount::default(),
            default_roles: Vec::new(),
            uid_key: "sAMAccountName".to_owned(),
            filter: "({uid_key}={username})".to_owned(),
            extra_fields: Vec::new(),
            password_attribute: None,
            group_roles: Vec::new(),
            group_search: None,
            nested_groups: 0,
            clock: Clock::default(),
        }
    }

    /// If there are `spellings`, the entry must hold one of them, as an attribute and its value.
    async fn find(
        &self,
        filter: String,
        spellings: &[(&str, Option<String>)],
    ) -> Result<Option<LdapUser>, BoxError> {
        let options = &self.options;
        let mut attributes = vec![options.uid_key.clone(), MEMBER_OF.to_owned()];
        attributes.extend(
            PASSWORD_CHANGED
                .into_iter()
                .chain(entry::standing_attributes())
                .map(str::to_owned),
        );
        attributes.extend(
            options
                .extra_fields
                .iter()
                .chain(&options.password_attribute)
                .cloned(),
        );
        attributes.extend(spellings.iter().map(|(name, _)| (*name).to_owned()));
        let search = Search::under(&options.base_dn, filter, attributes);
        let found = self.searcher.one(search).await?;
        let Some(mut entry) = found else {
            return Ok(None);
        };
        for &(name, _) in spellings {
            // A server answers an alias or an OID under the attribute's usual name.
            if values(&entry, name).is_empty()
                && let Some(alone) = self.searcher.entry(&entry.dn, name).await?
            {
                entry.attrs.insert(
                    name.to_owned(),
                    alone.attrs.into_values().flatten().collect(),
                );
            }
        }
        if !is_spelt(&entry, spellings) {
            return Ok(None);
        }
        let [identifier] = values(&entry, &options.uid_key) else {
            return Err(format!(
                "the LDAP entry {} must have exactly one `{}`",
                Quoted(&entry.dn),
                options.uid_key
            )
            .into());
        };
        let extra_fields = options
            .extra_fields
            .iter()
            .map(|name| (name.to_ascii_lowercase(), values(&entry, name).to_vec()));
        Ok(Some(LdapUser {
            identifier: identifier.clone(),
            roles: self.roles(&entry).await?,
            password_hash: options
                .password_attribute
                .as_ref()
                .and_then(|name| values(&entry, name).first().cloned()),
            password_changed: PASSWORD_CHANGED
                .iter()
                .find_map(|name| values(&entry, name).first().cloned()),
            is_enabled: entry::is_enabled(&entry, options.clock.seconds()),
            extra_fields: extra_fields.collect(),
            dn: entry.dn,
        }))
    }

    async fn roles(&self, entry: &SearchEntry) -> Result<Vec<String>, BoxError> {
        let groups = self.groups.of(entry, &self.searcher).await?;
        let earned = self
            .options
            .group_roles
            .iter()
            .filter(|(dn, _)| groups.contains(&dn.to_lowercase()));
        Ok(self
            .options
            .default_roles
            .iter()
            .chain(earned.map(|(_, role)| role))
            .cloned()
            .collect())
    }
}

/// Only the directory can judge a pattern, or an attribute that the search account may not read.
fn is_spelt(entry: &SearchEntry, spellings: &[(&str, Option<String>)]) -> bool {
    let mut judged = spellings
        .iter()
        .filter(|(attribute, _)| !values(entry, attribute).is_empty())
        .peekable();
    judged.peek().is_none()
        || judged.any(|(attribute, wanted)| {
            wanted.as_ref().is_none_or(|wanted| {
                values(entry, attribute)
                    .iter()
                    .any(|value| is_same_name(value, wanted))
            })
        })
}

#[async_trait]
impl UserProvider for LdapProvider {
    type User = LdapUser;

    async fn load(&self, name: &str) -> Result<Option<LdapUser>, BoxError> {
        if name.is_empty() {
            return Ok(None);
        }
        // A directory folds widths and spaces, so `ａdmin` finds `admin`, and a certificate may prove the former.
        let is_plain = name.bytes().all(|byte| byte.is_ascii_graphic());
        let spellings = Vec::from_iter(self.filter.tests_of(name).filter(|_| !is_plain));
        self.find(self.filter.fill(name), &spellings).await
    }

    /// The filter may find users by another attribute, but its other conditions must still hold.
    async fn refresh(&self, identifier: &str) -> Result<Option<LdapUser>, BoxError> {
        let (uid_key, identifier) = (&self.options.uid_key, ldap3::ldap_escape(identifier));
        self.find(
            format!("(&({uid_key}={identifier}){})", self.filter.for_any_name()),
            &[],
        )
        .await
    }
}

impl fmt::Debug for LdapProvider {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("LdapProvider").field(&self.options).finish()
    }
}

/// Made by [`LdapProvider::builder`].
#[must_use]
pub struct LdapProviderBuilder {
    server: LdapServer,
    base_dn: String,
    account: SearchAccount,
    default_roles: Vec<String>,
    uid_key: String,
    filter: String,
    extra_fields: Vec<String>,
    password_attribute: Option<String>,
    group_roles: Vec<(String, String)>,
    group_search: Option<(String, String)>,
    nested_groups: u8,
    clock: Clock,
}

impl LdapProviderBuilder {
    /// The account that searches the directory. Without one, searches are anonymous.
    pub fn search_as(self, dn: impl Into<String>, password: impl Into<String>) -> Self {
        Self {
            account: SearchAccount::new(dn, password),
            ..self
        }
    }

    /// Roles that every user of the directory has.
    pub fn default_roles(self, roles: impl IntoIterator<Item: Attribute>) -> Self {
        Self {
            default_roles: names(roles).collect(),
            ..self
        }
    }

    /// The attribute that identifies a user. `sAMAccountName` by default.
    pub fn uid_key(self, uid_key: impl Into<String>) -> Self {
        Self {
            uid_key: uid_key.into(),
            ..self
        }
    }

    /// What finds a user by login name. `({uid_key}={username})` by default.
    pub fn filter(self, filter: impl Into<String>) -> Self {
        Self {
            filter: filter.into(),
            ..self
        }
    }

    /// Attributes to read for [`LdapUser::extra_field`].
    pub fn extra_fields(self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        Self {
            extra_fields: names.into_iter().map(Into::into).collect(),
            ..self
        }
    }

    /// An attribute that holds a password hash, for checking passwords without a bind. `{CRYPT}`
    /// or `{ARGON2}` may stand before a bcrypt or Argon2 hash. Other schemes, such as `{SSHA}`, need a bind.
    pub fn password_attribute(self, name: impl Into<String>) -> Self {
        Self {
            password_attribute: Some(name.into()),
            ..self
        }
    }

    /// Gives `role` to the members of a group. Spell the DN as the server does; case is ignored.
    pub fn group_role(mut self, group_dn: impl Into<String>, role: impl Attribute) -> Self {
        self.group_roles
            .push((group_dn.into(), role.name().to_owned()));
        self
    }

    /// Finds a user's groups by a filter such as `(member={dn})`, and not by their `memberOf`.
    pub fn group_search(self, base_dn: impl Into<String>, filter: impl Into<String>) -> Self {
        Self {
            group_search: Some((base_dn.into(), filter.into())),
            ..self
        }
    }

    /// Also counts the groups that the user's groups are in, up to `depth` steps further. 0 by default.
    /// Each step takes more searches at every reload of the user.
    pub fn nested_groups(self, depth: u8) -> Self {
        Self {
            nested_groups: depth,
            ..self
        }
    }

    /// The clock that dates of expiry are held against, for tests.
    pub fn clock(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    /// Checks the filters and the search account. It does not connect.
    pub fn build(self) -> Result<LdapProvider, BuildError> {
        self.try_build()
            .map_err(|fault| BuildError::new([format!("LDAP provider: {fault}")]))
    }

    fn try_build(self) -> Result<LdapProvider, String> {
        let group_search = match &self.group_search {
            None => None,
            Some((_, filter)) if !filter.contains("{dn}") || filter.contains("{user") => {
                return Err("the filter of `group_search` must name the user by `{dn}`".to_owned());
            }
            Some((base_dn, filter)) => Some((
                base_dn.clone(),
                FilterTemplate::new("group_search", &filter.replace("{dn}", "{username}"))?,
            )),
        };
        let filter =
            FilterTemplate::new("filter", &self.filter.replace("{uid_key}", &self.uid_key))?;
        if ldap3::parse_filter(filter.for_any_name()).is_err() {
            return Err("`filter` must also be valid with `*` for the name, which is how users are reloaded".to_owned());
        }
        Ok(LdapProvider {
            searcher: Searcher::new(self.server.clone(), self.account.clone())?,
            filter,
            groups: Groups {
                search: group_search,
                nesting: self.nested_groups,
            },
            options: self,
        })
    }
}

impl fmt::Debug for LdapProviderBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LdapProviderBuilder")
            .field("server", &self.server)
            .field("base_dn", &self.base_dn)
            .finish_non_exhaustive()
    }
}
