//! The options, checked against the security layer.

use std::collections::BTreeMap;
use std::sync::Arc;

use assize::authentication::{LoginFailure, UserKey, UserProvider, UserRow};
use assize::http::{FirewallInfo, SecurityLayer};
use axum::http::{HeaderValue, Uri};
use minijinja::Environment;

use crate::mail::Outbox;
use crate::records::Records;
use crate::templates::{environment, is_plain_path};
use crate::{Accounts, Page, SetupError};

const POLICY: &str = "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; \
    font-src 'self'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'";

/// What all requests for the pages share.
pub(crate) struct Site {
    pub(crate) options: Accounts,
    pub(crate) layer: SecurityLayer,
    pub(crate) firewall: FirewallInfo,
    pub(crate) name: String,
    /// The path of each enabled page.
    pub(crate) paths: BTreeMap<Page, String>,
    pub(crate) templates: Environment<'static>,
    pub(crate) content_security_policy: HeaderValue,
    /// For the mail that anyone can ask for.
    pub(crate) outbox: Outbox,
    /// For notices of account changes. It is a separate queue, so that a flood of other mail cannot
    /// crowd them out.
    pub(crate) notices: Outbox,
}

fn host_of(origin: &str) -> Result<String, String> {
    let is_sound = |uri: &Uri| {
        matches!(uri.scheme_str(), Some("http" | "https")) && !origin.contains(['?', '#', '@'])
    };
    let uri = origin.parse::<Uri>().ok().filter(is_sound);
    let host = uri
        .and_then(|uri| Some(uri.host()?.to_owned()))
        .filter(|host| !host.is_empty());
    host.ok_or_else(|| format!("the origin {origin:?} is not like `https://example.com`"))
}

/// The path of each enabled page. The firewall redirects to the login, second-factor and sign-up pages,
/// so its paths for those win. So does its path for setting up a required factor.
fn paths(
    options: &Accounts,
    firewall: &FirewallInfo,
    faults: &mut Vec<String>,
) -> BTreeMap<Page, String> {
    let own = options
        .pages
        .iter()
        .map(|&page| (page, options.path_of(page).to_owned()));
    let mut paths = BTreeMap::from_iter(own);
    let login = firewall
        .password_form
        .as_ref()
        .map(|form| (Page::Login, &form.page));
    let code = firewall
        .factor_form
        .as_ref()
        .map(|form| (Page::Code, &form.page));
    let sign_up = firewall
        .sign_up_path
        .iter()
        .filter(|_| options.pages.contains(&Page::SignUp));
    let confirm = firewall
        .factor_setup_path
        .as_ref()
        .filter(|_| options.pages.contains(&Page::ConfirmByMail))
        .map(|setup| format!("{}/confirm", setup.trim_end_matches('/')));
    for (page, url) in login
        .into_iter()
        .chain(code)
        .chain(confirm.iter().map(|path| (Page::ConfirmDuringSetUp, path)))
        .chain(sign_up.map(|path| (Page::SignUp, path)))
    {
        let path = url.split('?').next().unwrap_or(url);
        if options.paths.get(&page).is_some_and(|own| own != path) {
            faults.push(format!(
                "the firewall has {page:?} at {path:?}; change the path there"
            ));
        }
        paths.insert(page, path.to_owned());
    }
    for (page, path) in paths
        .iter()
        .filter(|(page, _)| !options.left_out.contains(page))
    {
        if !is_plain_path(path) || path.contains("//") {
            faults.push(format!("the path {path:?} of {page:?} must start with `/`, and hold only letters, digits and `/-._~`"));
        }
        if let Some((other, _)) = paths.range(..page).find(|(_, other)| *other == path) {
            faults.push(format!(
                "{other:?} and {page:?} have the same path, {path:?}"
            ));
        }
    }
    paths
}

impl Site {
    pub(crate) fn new(mut options: Accounts, layer: &SecurityLayer) -> Result<Self, SetupError> {
        let Some(firewall) = layer.firewall_info(&options.firewall) else {
            return Err(SetupError(vec![format!(
                "the layer has no firewall {:?} with sessions; add `accounts.firewall()`, or name yours with `firewall_name`",
                options.firewall
            )]));
        };
        let mut faults = options.languages.faults();
        faults.extend(options.registration.faults());
        let host = host_of(&options.origin)
            .map_err(|fault| faults.push(fault))
            .unwrap_or_default();
        let name = options.site_name.clone().unwrap_or_else(|| host.clone());
        // The top-level domain, such as `com`, is not one of the site's own words.
        let own_labels = host.rsplit_once('.').map_or(&*host, |(own, _)| own);
        options.policy = options.policy.words([&*name, own_labels]);
        let policy = options.content_security_policy.clone().unwrap_or_else(|| {
            match firewall.logout_may_leave_the_site {
                true => POLICY.to_owned(),
                false => format!("{POLICY}; form-action 'self'"),
            }
        });
        let site = Self {
            content_security_policy: policy.try_into().unwrap_or_else(|_| {
                faults.push("the content security policy must be one line of ASCII".to_owned());
                HeaderValue::from_static(POLICY)
            }),
            paths: paths(&options, &firewall, &mut faults),
            templates: environment(&options.templates, &mut faults),
            layer: layer.clone(),
            outbox: Outbox::new(Arc::clone(&options.mailer)),
            notices: Outbox::new(Arc::clone(&options.mailer)),
            options,
            firewall,
            name,
        };
        faults.extend(site.unmet_needs());
        match faults.is_empty() {
            true => Ok(site),
            false => Err(SetupError(faults)),
        }
    }

    pub(crate) fn has(&self, page: Page) -> bool {
        self.paths.contains_key(&page)
    }

    /// The page's absolute URL, for a mail. `None` if the page is off.
    pub(crate) fn public_url(&self, page: Page) -> Option<String> {
        Some(format!("{}{}", self.options.origin, self.paths.get(&page)?))
    }

    pub(crate) fn now(&self) -> i64 {
        crate::time::seconds(self.layer.clock().now())
    }

    pub(crate) fn records(&self) -> Records<'_> {
        Records {
            store: &*self.options.records,
            now: self.now(),
        }
    }

    pub(crate) async fn end_sessions_elsewhere(&self, row: &UserRow) -> Result<(), LoginFailure> {
        let firewall = &self.options.firewall;
        self.layer
            .end_sessions_elsewhere(firewall, &*row.user)
            .await
    }

    pub(crate) async fn find_user(
        &self,
        key: UserKey<'_>,
    ) -> Result<Option<UserRow>, LoginFailure> {
        let found = self.options.users.find_user(key).await;
        let found = found.map_err(LoginFailure::failed)?;
        Ok(found.filter(|row| row.has_key(key)))
    }

    /// Whether a user has this name, also in another of the firewall's providers.
    pub(crate) async fn is_name_taken(&self, name: &str) -> Result<bool, LoginFailure> {
        Ok(self.find_user(UserKey::Name(name)).await?.is_some()
            || self
                .firewall
                .users
                .load(name)
                .await
                .map_err(LoginFailure::failed)?
                .is_some())
    }

    /// Whether a user other than `owner` has this address. An unverified address does not count, unless
    /// it is also the login name.
    pub(crate) async fn is_address_taken(
        &self,
        address: &str,
        owner: Option<&UserRow>,
    ) -> Result<bool, LoginFailure> {
        let is_a_name = self.options.users.names_are_addresses();
        Ok(match self.find_user(UserKey::Address(address)).await? {
            Some(row) if owner.is_some_and(|it| it.user.identifier() == row.user.identifier()) => {
                false
            }
            Some(row) => is_a_name || row.is_verified != Some(false),
            None => is_a_name && self.is_name_taken(address).await?,
        })
    }
}
