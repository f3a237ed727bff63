//! The options of the account pages.

mod appearance;
mod features;
mod layer;
mod registration;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use assize::User;
use assize::authentication::{RecordStore, UserProvider, UserTable};
use assize::http::ApiKeys;

pub use self::registration::{Field, Registration};
use crate::limits::MailLimits;
use crate::texts::Languages;
use crate::users::Users;
use crate::{Mailer, Page, PasswordPolicy};

type UserTest = dyn Fn(&dyn User) -> bool + Send + Sync;

#[derive(Clone)]
pub(crate) struct KeyOptions {
    pub(crate) keys: ApiKeys,
    /// Each scope with its label in the form.
    pub(crate) scopes: Vec<(String, String)>,
}

/// The options of the account pages. The [crate's front page](crate) has an example.
///
/// The login page, the form for a second factor and an overview of the account are always there.
/// One call switches each other feature on. [`build`](Self::build) then checks the whole set-up.
#[derive(Clone)]
#[must_use]
pub struct Accounts {
    pub(crate) origin: String,
    pub(crate) users: Arc<dyn Users>,
    pub(crate) records: Arc<dyn RecordStore>,
    pub(crate) mailer: Arc<dyn Mailer>,
    pub(crate) firewall: String,
    pub(crate) policy: PasswordPolicy,
    pub(crate) is_managed: Option<Arc<UserTest>>,
    pub(crate) mail_limits: MailLimits,
    pub(crate) link_lifetimes: BTreeMap<Page, Duration>,
    pub(crate) api_keys: Option<KeyOptions>,
    pub(crate) registration: Registration,
    pub(crate) signs_up_by_provider: bool,
    pub(crate) trusted_providers: Vec<String>,
    pub(crate) pages: BTreeSet<Page>,
    pub(crate) left_out: BTreeSet<Page>,
    pub(crate) paths: BTreeMap<Page, String>,
    pub(crate) site_name: Option<String>,
    pub(crate) templates: Vec<(String, String)>,
    pub(crate) languages: Languages,
    pub(crate) content_security_policy: Option<String>,
}

impl Accounts {
    /// - `origin` is where the public finds your site, such as `https://example.com` or
    ///   `https://example.com/shop`. Mailed links start with it.
    /// - `users` is your table of users, such as a `SqlProvider` with an `address_column`.
    /// - `records` keeps mailed tokens and recovery codes. It is usually your `SqlStore`.
    pub fn new(
        origin: impl Into<String>,
        users: impl UserTable + UserProvider<User: User>,
        records: impl RecordStore,
        mailer: impl Mailer,
    ) -> Self {
        Self {
            origin: origin.into().trim_end_matches('/').to_owned(),
            users: Arc::new(users),
            records: Arc::new(records),
            mailer: Arc::new(mailer),
            firewall: "main".to_owned(),
            policy: PasswordPolicy::new(),
            pages: [Page::Stylesheet, Page::Login, Page::Overview].into(),
            is_managed: None,
            registration: Registration::new(),
            api_keys: None,
            signs_up_by_provider: false,
            trusted_providers: Vec::new(),
            mail_limits: MailLimits {
                per_address: 5,
                per_client: 30,
            },
            link_lifetimes: BTreeMap::new(),
            left_out: BTreeSet::new(),
            paths: BTreeMap::new(),
            site_name: None,
            templates: Vec::new(),
            languages: Languages::english(),
            content_security_policy: None,
        }
    }

    /// Which new passwords are refused. The site's name and host count among its words.
    pub fn password_policy(self, policy: PasswordPolicy) -> Self {
        Self { policy, ..self }
    }

    /// Says which accounts a directory or an identity provider manages. They get no reset and no login
    /// link, and cannot set a password here.
    ///
    /// By default, those are the accounts without a password, unless these pages left them without one.
    /// On a firewall with a `password_check`, such as LDAP's, accounts with a password count too.
    pub fn managed_elsewhere(
        self,
        is_managed: impl Fn(&dyn User) -> bool + Send + Sync + 'static,
    ) -> Self {
        Self {
            is_managed: Some(Arc::new(is_managed)),
            ..self
        }
    }

    /// How many mails can be asked for in an hour: of one kind to one address, and by one client in
    /// all. 5 and 30 by default.
    pub fn mail_limits(self, per_address: u32, per_client: u32) -> Self {
        Self {
            mail_limits: MailLimits {
                per_address,
                per_client,
            },
            ..self
        }
    }

    /// How long a mailed link to this page lasts. Each such [`Page`] gives its default.
    pub fn link_lifetime(mut self, page: Page, lifetime: Duration) -> Self {
        self.link_lifetimes.insert(page, lifetime);
        self
    }

    /// Serves a page at another path.
    pub fn path(mut self, page: Page, path: impl Into<String>) -> Self {
        self.paths.insert(page, path.into());
        self
    }

    /// Leaves the page's path to a handler of your own. Other pages and mails still link to it.
    pub fn leave_out(mut self, page: Page) -> Self {
        self.left_out.insert(page);
        self
    }

    pub(crate) fn path_of(&self, page: Page) -> &str {
        self.paths
            .get(&page)
            .map_or(page.default_path(), String::as_str)
    }
}

impl fmt::Debug for Accounts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Accounts")
            .field("origin", &self.origin)
            .field("pages", &self.pages)
            .finish_non_exhaustive()
    }
}
