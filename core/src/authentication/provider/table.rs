//! A table of users that can be written to.

use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;

use super::ProvidedUser;
use super::login_name::is_same_name;
use crate::BoxError;
use crate::identity::User;

/// Your table of users, as the account pages of `assize-accounts` read and change it.
/// `SqlProvider` implements it from the names of columns.
#[async_trait]
pub trait UserTable: Send + Sync + 'static {
    /// The user with this key, as stored now. The text may come from a client. The account pages
    /// pass over a row that only looks alike, as a name with another accent does.
    async fn find_user(&self, key: UserKey<'_>) -> Result<Option<UserRow>, BoxError>;

    /// Adds a user, whose address has been verified.
    async fn create_user(&self, new: &NewUser) -> Result<Written, BoxError>;

    /// Changes a user **only if their password's hash, their address and their TOTP secret are still
    /// those in `row`**. Put that condition in the same statement as the change, because it is what
    /// makes a reset link work only once.
    async fn change_user(&self, row: &UserRow, change: UserChange<'_>)
    -> Result<Written, BoxError>;

    /// Whether users log in with their address, and have no other name.
    fn names_are_addresses(&self) -> bool {
        false
    }

    /// Checks at start-up that the table supports `need`. The error says what is missing.
    fn check_need(&self, need: TableNeed) -> Result<(), String> {
        let _ = need;
        Ok(())
    }
}

/// What a user is looked up by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum UserKey<'a> {
    /// Their [identifier](User::identifier), exactly.
    Identifier(&'a str),
    /// Their login name, ignoring case. If several users match, prefer the one whose name matches
    /// in case too.
    Name(&'a str),
    /// Their mail address, ignoring case. If several users match, prefer one who has verified the
    /// address.
    Address(&'a str),
}

/// A user, with what the account pages need beside the [`User`] trait.
#[derive(Clone)]
#[non_exhaustive]
pub struct UserRow {
    /// The user, as the user provider would return them.
    pub user: Arc<dyn User>,
    /// Their login name.
    pub name: String,
    /// Their mail address.
    pub address: Option<String>,
    /// Whether they have proven that address, if the table records that.
    pub is_verified: Option<bool>,
}

impl UserRow {
    /// Creates a row whose `is_verified` is `None`. Set that field if your table records it.
    pub fn new(user: impl ProvidedUser, name: String, address: Option<String>) -> Self {
        Self {
            user: user.into_shared(),
            name,
            address,
            is_verified: None,
        }
    }

    /// Whether the row has this key. A database may also find a look-alike, such as a name with
    /// another accent, or with the Kelvin sign for a `k`.
    #[doc(hidden)]
    pub fn has_key(&self, key: UserKey<'_>) -> bool {
        match key {
            UserKey::Identifier(identifier) => self.user.identifier() == identifier,
            UserKey::Name(name) => is_same_name(&self.name, name),
            UserKey::Address(address) => {
                (self.address.as_deref()).is_some_and(|own| is_same_name(own, address))
            }
        }
    }
}

impl fmt::Debug for UserRow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("UserRow")
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}

/// A user to be added to a [`UserTable`].
#[derive(Clone)]
#[non_exhaustive]
pub struct NewUser {
    /// Their login name. It is the address if users log in with their address.
    pub name: String,
    /// Their mail address.
    pub address: String,
    /// The hash to store, if any. For an account without a password, the account pages give `!none:` and
    /// random digits. Store that like a hash, unless your table has no passwords at all.
    pub password_hash: Option<String>,
    /// The name and the value of each extra field of the registration form.
    pub fields: Vec<(String, FieldValue)>,
}

impl NewUser {
    /// Creates a new user with no extra fields.
    pub fn new(name: String, address: String, password_hash: Option<String>) -> Self {
        Self {
            name,
            address,
            password_hash,
            fields: Vec::new(),
        }
    }
}

impl fmt::Debug for NewUser {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NewUser")
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}

/// What a user gave for an extra field.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FieldValue {
    /// A text field's value, which is empty if an optional field was left out.
    Text(String),
    /// Whether a box was ticked.
    Flag(bool),
}

/// One change to a user. Return an error for a change that you do not know.
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum UserChange<'a> {
    /// Stores this hash. To remove a password, it is `!none:` and random digits, which match none.
    PasswordHash(&'a str),
    /// Stores this address, which has been verified.
    Address(&'a str),
    /// Stores this secret, or removes it.
    TotpSecret(Option<&'a str>),
    /// Deletes the user, or otherwise closes the account for good.
    Close,
}

/// Leaves out the secrets.
impl fmt::Debug for UserChange<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::PasswordHash(_) => "PasswordHash",
            Self::Address(_) => "Address",
            Self::TotpSecret(_) => "TotpSecret",
            Self::Close => "Close",
        })
    }
}

/// The result of a write to a [`UserTable`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub enum Written {
    /// The write succeeded.
    Done,
    /// Another user has the name, the address, or some other value that must be unique.
    Taken,
    /// The user has changed since the row was read, or is gone.
    Outdated,
}

/// What an account page needs of a [`UserTable`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TableNeed {
    /// Users have addresses.
    Address,
    /// An address can change while the identifier stays.
    ChangeOfAddress,
    /// A password's hash can be stored.
    Password,
    /// A TOTP secret can be stored.
    TotpSecret,
    /// Users have a [generation](User::account_generation).
    Generation,
}
