//! Mailed links. A token is a record's id followed by a secret, in hexadecimal. The record holds only a
//! digest of the token. The id is derived from the link's page and subject (a user's identifier or an
//! address), so a newer link replaces the older.

use std::time::Duration;

use assize::authentication::{LoginFailure, Record, UserKey, UserRow};
use axum::http::StatusCode;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::records::{decode, encode};
use crate::request::{Message, Stop};
use crate::secret::random_hex;
use crate::site::Site;
use crate::texts::{Phrase, Text, text};
use crate::{Page, time};

const ID_DIGITS: usize = 64;
const SECRET_BYTES: usize = 20;

#[derive(Serialize, Deserialize)]
struct State<T> {
    digest: String,
    content: T,
}

/// Ties a link to a user as they were when it was mailed.
#[derive(Serialize, Deserialize)]
pub(crate) struct Recipient {
    identifier: String,
    stamp: String,
}

impl Recipient {
    pub(crate) fn of(row: &UserRow) -> Self {
        let (user, identifier) = (&row.user, row.user.identifier());
        let stamp = Record::digest(&[
            "assize link recipient v1",
            &identifier,
            &user.account_generation().unwrap_or_default(),
            user.password_stamp().unwrap_or_default(),
            row.address.as_deref().unwrap_or_default(),
        ]);
        Self { identifier, stamp }
    }

    pub(crate) fn has_the_identifier_of(&self, row: &UserRow) -> bool {
        self.identifier == row.user.identifier()
    }

    pub(crate) fn is(&self, row: &UserRow) -> bool {
        Self::of(row).stamp == self.stamp
    }

    /// `None` if the user's password or address has changed, or if they are gone.
    pub(crate) async fn find(&self, site: &Site) -> Result<Option<UserRow>, LoginFailure> {
        let found = site
            .find_user(UserKey::Identifier(&self.identifier))
            .await?;
        Ok(found.filter(|row| self.is(row)))
    }
}

/// A link whose token is right and has not expired.
pub(crate) struct Link<T> {
    pub(crate) record: Record,
    pub(crate) content: T,
}

/// The links that lead to one page.
#[derive(Clone, Copy)]
pub(crate) struct Links<'a> {
    site: &'a Site,
    page: Page,
}

impl Site {
    pub(crate) fn links_to(&self, page: Page) -> Links<'_> {
        Links { site: self, page }
    }
}

impl Links<'_> {
    fn digest(self, purpose: &str, text: &str) -> String {
        Record::digest(&[purpose, self.page.name(), &self.site.firewall.context, text])
    }

    fn id(self, subject: &str) -> String {
        self.digest("assize link id v1", subject)
    }

    fn digest_of(self, token: &str) -> String {
        self.digest("assize link token v1", token)
    }

    fn lifetime(self) -> Duration {
        let own = self.site.options.link_lifetimes.get(&self.page).copied();
        own.or(self.page.link_lifetime()).unwrap_or_default()
    }

    /// Stores a link, replacing the subject's earlier one. Returns `mail` with `{link}` and `{until}`
    /// filled in.
    pub(crate) async fn issue(
        self,
        subject: &str,
        content: impl Serialize,
        mail: Text,
    ) -> Result<Phrase, LoginFailure> {
        let (record, mail) = self.make(subject, content, mail)?;
        self.site.records().set(&record.id, Some(&record)).await?;
        Ok(mail)
    }

    fn make(
        self,
        subject: &str,
        content: impl Serialize,
        mail: Text,
    ) -> Result<(Record, Phrase), LoginFailure> {
        let id = self.id(subject);
        let token = format!("{id}{}", random_hex::<SECRET_BYTES>()?);
        let state = encode(&State {
            digest: self.digest_of(&token),
            content,
        })?;
        let expires = self
            .site
            .now()
            .saturating_add_unsigned(self.lifetime().as_secs());
        let link = format!(
            "{}?token={token}",
            self.site.public_url(self.page).unwrap_or_default()
        );
        let mail = mail
            .with("link", link)
            .with("until", time::for_people(expires));
        Ok((Record::new(id.clone(), id, state, expires), mail))
    }

    /// Gives the subject's link a new token. `None` if there is none, or if it was replaced meanwhile.
    pub(crate) async fn renew<T: Serialize + DeserializeOwned>(
        self,
        subject: &str,
        mail: Text,
    ) -> Result<Option<(T, Phrase)>, LoginFailure> {
        let Some(old) = self.site.records().load(&self.id(subject)).await? else {
            return Ok(None);
        };
        let State::<T> { content, .. } = decode(&old)?;
        let (new, mail) = self.make(subject, &content, mail)?;
        Ok(self
            .site
            .records()
            .swap(&old, Some(&new))
            .await?
            .then_some((content, mail)))
    }

    pub(crate) async fn cancel(self, subject: &str) -> Result<(), LoginFailure> {
        self.site.records().set(&self.id(subject), None).await
    }

    /// Checks the token and loads its link. The link stays valid.
    pub(crate) async fn open<T: DeserializeOwned>(self, token: &str) -> Result<Link<T>, Stop> {
        let is_well_formed = token.len() == ID_DIGITS + 2 * SECRET_BYTES
            && token.bytes().all(|it| it.is_ascii_hexdigit());
        let id = token
            .get(..ID_DIGITS)
            .filter(|_| is_well_formed)
            .ok_or_else(|| self.invalid_link())?;
        let record = self
            .site
            .records()
            .load(id)
            .await?
            .ok_or_else(|| self.invalid_link())?;
        // A client can name the id of any kind of record, so one that does not decode is no outage.
        match decode::<State<T>>(&record) {
            Ok(State { digest, content }) if digest == self.digest_of(token) => {
                Ok(Link { record, content })
            }
            _ => Err(self.invalid_link()),
        }
    }

    /// Opens a link that gives access to an account, and loads that account's row.
    pub(crate) async fn open_account(
        self,
        token: &str,
    ) -> Result<(Link<Recipient>, UserRow), Stop> {
        let link = self.open::<Recipient>(token).await?;
        match link.content.find(self.site).await? {
            Some(row) if self.site.mails_links_to(&row).await? => Ok((link, row)),
            _ => Err(self.invalid_link()),
        }
    }

    /// Deletes the link. If several requests do so at once, only one succeeds.
    pub(crate) async fn consume<T>(self, link: &Link<T>) -> Result<(), Stop> {
        match self.site.records().swap(&link.record, None).await? {
            true => Ok(()),
            false => Err(self.invalid_link()),
        }
    }

    pub(crate) fn invalid_link(self) -> Stop {
        let again = (self.page.link_request_page(), text::LINK_ASK_AGAIN);
        let message = Message::new(text::LINK_DEAD_TITLE, text::LINK_DEAD, again);
        Stop::Refused(StatusCode::BAD_REQUEST, message.into())
    }
}
