//! One request for an account page.

mod account;
pub(crate) mod credentials;
mod form;
mod login;
mod password;
mod reply;
mod respond;

use std::sync::Arc;

use assize::Security;
use assize::http::Visit;

pub(crate) use self::account::refusal;
pub(crate) use self::form::Form;
pub(crate) use self::reply::{Message, Outcome, Problem, Reply, Stop};
pub(crate) use self::respond::merged;
use crate::Page;
use crate::site::Site;
use crate::texts::{Language, Phrase};

/// The id of the CSRF token of every form that the pages answer themselves.
pub(crate) const CSRF_ID: &str = "account";

pub(crate) struct PageRequest {
    pub(crate) site: Arc<Site>,
    pub(crate) page: Page,
    pub(crate) visit: Visit,
    /// The user as they were at the start of the request.
    pub(crate) security: Security,
    pub(crate) language: Language,
    /// Whether it is a POST with the right CSRF token.
    pub(crate) is_submitted: bool,
    /// The body of a POST, or else the query.
    pub(crate) form: Form,
    pub(crate) session: Option<tower_sessions::Session>,
}

impl PageRequest {
    pub(crate) fn say(&self, phrase: impl Into<Phrase>) -> String {
        self.language.say(phrase)
    }

    /// `path` with the proxy's path prefix in front.
    pub(crate) fn url(&self, path: &str) -> String {
        format!("{}{path}", self.visit.request().path_prefix())
    }

    /// `None` if the page is off.
    pub(crate) fn url_of(&self, page: Page) -> Option<String> {
        self.site.paths.get(&page).map(|path| self.url(path))
    }

    /// Redirects back to this page, for a form that has changed the list on it.
    pub(crate) fn back_to_the_page(&self, message: Message) -> Reply {
        Reply::Redirect(self.url_of(self.page).unwrap_or_default(), message)
    }

    /// Checks `attribute`. The security layer answers a denial, for example with re-authentication.
    pub(crate) async fn require(&self, attribute: &'static str) -> Outcome<()> {
        Ok(self
            .security
            .deny_unless_granted_async(attribute, self.visit.request())
            .await?)
    }
}
