//! The columns that only the account pages need.

use sqlx::{Arguments, Encode, Type};

use super::SqlProvider;
use crate::BoxError;
use crate::backend::sql::Database;

type Bind<DB> =
    Box<dyn Fn(&mut <DB as sqlx::Database>::Arguments) -> Result<(), BoxError> + Send + Sync>;

pub(super) struct AccountColumns<DB: Database> {
    pub(super) address: Option<String>,
    pub(super) verified: Option<String>,
    pub(super) totp_secret: Option<String>,
    pub(super) generation: Option<String>,
    /// The columns and values from `initial_value`, which each new row gets.
    pub(super) initial: Vec<(String, Bind<DB>)>,
    /// Other tables, each with its column that holds a user's identifier.
    pub(super) dependents: Vec<(String, String)>,
}

impl<DB: Database> Default for AccountColumns<DB> {
    fn default() -> Self {
        Self {
            address: None,
            verified: None,
            totp_secret: None,
            generation: None,
            initial: Vec::new(),
            dependents: Vec::new(),
        }
    }
}

/// For the account pages of `assize-accounts`, which use the provider as a
/// [`UserTable`](crate::authentication::UserTable).
impl<DB: Database, U> SqlProvider<DB, U> {
    /// The column of the mail address, which may be that of the login name. Addresses and names are
    /// searched ignoring case, so give a large table an index on `LOWER(column)` for each.
    pub fn address_column(mut self, column: &str) -> Self {
        self.account.address = Some(column.to_owned());
        self
    }

    /// A boolean column that says whether the address has been verified.
    pub fn verified_column(mut self, column: &str) -> Self {
        self.account.verified = Some(column.to_owned());
        self
    }

    /// The column of `#[user(totp_secret)]`. It must take NULL.
    pub fn totp_secret_column(mut self, column: &str) -> Self {
        self.account.totp_secret = Some(column.to_owned());
        self
    }

    /// Gives each new user 32 random characters in this column, for `#[user(generation)]`. Leave it
    /// out if the database fills that column itself.
    pub fn generation_column(mut self, column: &str) -> Self {
        self.account.generation = Some(column.to_owned());
        self
    }

    /// Gives each new user a value in a column that has no default, such as their roles or a new
    /// `Uuid`.
    pub fn initial_value<T>(
        mut self,
        column: &str,
        make: impl Fn() -> T + Send + Sync + 'static,
    ) -> Self
    where
        T: Type<DB> + for<'q> Encode<'q, DB>,
    {
        let bind = move |arguments: &mut DB::Arguments| arguments.add(make());
        self.account
            .initial
            .push((column.to_owned(), Box::new(bind)));
        self
    }

    /// When a user closes their account, also deletes the rows of `table` that hold their identifier
    /// in `column`. That happens in the same transaction, in the order of these calls.
    pub fn delete_with_user(mut self, table: &str, column: &str) -> Self {
        self.account
            .dependents
            .push((table.to_owned(), column.to_owned()));
        self
    }
}
