//! Reading and writing credentials.

use super::state::{Details, State, Stored, VERSION};
use crate::authentication::signing::random;
use crate::authentication::{Credentials, LoginFailure, Record, RecordStore};
use crate::http::session::Storage;
use crate::identity::User;

const MOST_PER_USER: usize = 50;
const MOST_ATTEMPTS: usize = 20;

/// The credentials of one context's users, at one moment.
#[derive(Clone, Copy)]
pub(crate) struct CredentialStore<'a> {
    pub(crate) records: &'a dyn RecordStore,
    /// Where the markers of removals are.
    pub(in crate::http) sessions: &'a Storage,
    pub(crate) context: &'a str,
    pub(crate) now: i64,
}

impl CredentialStore<'_> {
    pub(crate) fn id_of_passkey(self, id: &str) -> String {
        Record::digest(&["assize passkey v1", self.context, id])
    }

    pub(crate) fn id_of_identity(self, issuer: &str, subject: &str) -> String {
        Record::digest(&["assize identity v1", self.context, issuer, subject])
    }

    pub(crate) fn owner(self, user: &dyn User) -> String {
        owner(self.context, user)
    }

    pub(crate) fn belongs_to(self, stored: &Stored, user: &dyn User) -> bool {
        stored.record.owner == self.owner(user)
    }

    /// The credentials for a login by `stored`. A later account with the same identifier is
    /// refused.
    pub(crate) fn credentials(self, stored: &Stored) -> Credentials {
        let (context, expected) = (self.context.to_owned(), stored.record.owner.clone());
        Credentials::proven_identifier(&stored.state.identifier)
            .only_if(move |user| owner(&context, user) == expected)
    }

    pub(crate) async fn find(self, id: &str) -> Result<Option<Stored>, LoginFailure> {
        match self.load(id).await? {
            Some(stored) => self.unless_removed(stored).await,
            None => Ok(None),
        }
    }

    /// A credential is removed once its marker is set. If an outage has left its record behind, this
    /// deletes it.
    async fn unless_removed(self, stored: Stored) -> Result<Option<Stored>, LoginFailure> {
        let marker = [stored.removal_marker()];
        let is_removed = self.sessions.has_logout_notice(&marker).await;
        match is_removed.map_err(LoginFailure::failed)? {
            true => self.edit(&stored, |_| Ok(None)).await.map(|_| None),
            false => Ok(Some(stored)),
        }
    }

    async fn load(self, id: &str) -> Result<Option<Stored>, LoginFailure> {
        let found = self.records.load_record(id, self.now).await;
        found
            .map_err(LoginFailure::failed)?
            .map(Stored::read)
            .transpose()
    }

    /// The user's credentials, the oldest first.
    pub(crate) async fn list(self, user: &dyn User) -> Result<Vec<Stored>, LoginFailure> {
        let records = self.records.list_records(&self.owner(user), self.now).await;
        let mut all = Vec::new();
        for record in records.map_err(LoginFailure::failed)? {
            all.extend(self.unless_removed(Stored::read(record)?).await?);
        }
        all.sort_by(|one, other| {
            (one.state.created, one.id()).cmp(&(other.state.created, other.id()))
        });
        Ok(all)
    }

    /// Adds a credential. `None` if any user has it already.
    pub(crate) async fn add(
        self,
        user: &dyn User,
        name: String,
        details: Details,
    ) -> Result<Option<Stored>, LoginFailure> {
        if user.account_generation().is_none() {
            return Err(LoginFailure::miswired(
                "the user has no `#[user(generation)]`, so their credential could pass to a namesake",
            ));
        }
        if self.list(user).await?.len() >= MOST_PER_USER {
            return Err(LoginFailure::malformed(format!(
                "You have {MOST_PER_USER} passkeys and linked accounts already. Remove one first."
            )));
        }
        let id = match &details {
            Details::Passkey(passkey) => self.id_of_passkey(&passkey.id),
            Details::Identity(identity) => self.id_of_identity(&identity.issuer, &identity.subject),
        };
        let state = State {
            version: VERSION,
            identifier: user.identifier(),
            serial: random::<16>()?,
            name,
            created: self.now,
            last_used: None,
            details,
        };
        let record = Record::new(id, self.owner(user), text_of(&state)?, Record::FOREVER);
        let is_added = self.records.insert_record(&record, self.now).await;
        Ok(is_added
            .map_err(LoginFailure::failed)?
            .then_some(Stored { record, state }))
    }

    /// Stores the result of `edit` on the credential's current state, or removes the credential if
    /// that is `None`. `edit` may be called several times. Returns `false` if the credential was
    /// already removed.
    pub(crate) async fn edit(
        self,
        stored: &Stored,
        edit: impl Fn(State) -> Result<Option<State>, LoginFailure> + Send + Sync,
    ) -> Result<bool, LoginFailure> {
        let mut old = stored.clone();
        for _ in 0..MOST_ATTEMPTS {
            let text = edit(old.state)?.as_ref().map(text_of).transpose()?;
            let new = text.map(|state| Record {
                state,
                ..old.record.clone()
            });
            let is_swapped = self.records.swap_record(&old.record, new.as_ref()).await;
            if is_swapped.map_err(LoginFailure::failed)? {
                return Ok(true);
            }
            match self.load(stored.id()).await? {
                Some(today) if today.state.serial == stored.state.serial => old = today,
                _ => return Ok(false),
            }
        }
        Err(LoginFailure::Busy)
    }
}

fn owner(context: &str, user: &dyn User) -> String {
    Record::owner_of("credentials", context, user)
}

fn text_of(state: &State) -> Result<String, LoginFailure> {
    serde_json::to_string(state).map_err(LoginFailure::failed)
}
