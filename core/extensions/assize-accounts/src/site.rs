//! The options, checked against the security layer.

use std::collections::BTreeMap;

use assize::authentication::TableNeed;
use assize::http::{FirewallInfo, SecurityLayer};
use axum::http::{HeaderValue, Uri};
use minijinja::Environment;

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
    /// The pages that are on.
    pub(crate) paths: BTreeMap<Page, String>,
    pub(crate) templates: Environment<'static>,
    pub(crate) content_security_policy: HeaderValue,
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

/// The firewall sends browsers to the login page and the code form, so it says where they are.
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
    for (page, url) in login.into_iter().chain(code) {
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
        let host = host_of(&options.origin)
            .map_err(|fault| faults.push(fault))
            .unwrap_or_default();
        let name = options.site_name.clone().unwrap_or_else(|| host.clone());
        // The last label, such as `com`, is no word of the site's own.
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

    fn unmet_needs(&self) -> Vec<String> {
        let mut faults = Vec::new();
        if !self.firewall.lists_sessions {
            faults.push("call `list_sessions(true)` on the layer's builder, so that the pages can end logins".to_owned());
        }
        for &page in self.paths.keys() {
            let lacking = table_needs(page)
                .iter()
                .filter_map(|&need| self.options.users.check_need(need).err());
            faults.extend(lacking.map(|fault| format!("for {page:?}, {fault}")));
        }
        faults
    }
}

fn table_needs(page: Page) -> &'static [TableNeed] {
    match page {
        _ => &[],
    }
}
