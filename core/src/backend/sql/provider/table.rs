//! Finding, adding and changing users for the account pages.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use async_trait::async_trait;
use sea_query::{Expr, ExprTrait, Func, Query, Value};
use sqlx::{ColumnIndex, Decode, Encode, FromRow, Row, Type};

use super::{SqlProvider, at_most_one, placeholder, table_named};
use crate::BoxError;
use crate::authentication::provider::login_name::is_same_name;
use crate::authentication::{
    FieldValue, NewUser, TableNeed, UserChange, UserKey, UserRow, UserTable, Written,
};
use crate::backend::deadline::within;
use crate::backend::sql::Database;
use crate::backend::sql::failure::is_duplicate;
use crate::backend::sql::reply::Reply;
use crate::backend::sql::runner::Statement;
use crate::identity::User;
use crate::password::hashers::NO_PASSWORD;

fn required<'a>(column: &'a Option<String>, method: &str) -> Result<&'a str, String> {
    let advice = || format!("give the `SqlProvider` its `{method}`");
    column.as_deref().ok_or_else(advice)
}

fn text(value: Option<&str>) -> Value {
    value.map(str::to_owned).into()
}

/// Tests that a row was stored as it was written.
type Expected<'a> = &'a (dyn Fn(&UserRow) -> bool + Sync);

impl<DB: Database, U> SqlProvider<DB, U>
where
    U: User + Unpin + for<'r> FromRow<'r, DB::Row>,
    for<'r> String: Decode<'r, DB>,
    for<'r> bool: Decode<'r, DB>,
    for<'a> &'a str: ColumnIndex<DB::Row>,
{
    fn read(&self, row: &DB::Row) -> sqlx::Result<UserRow> {
        let cell = |column: &str| row.try_get_unchecked::<Option<String>, _>(column);
        let address = self.account.address.as_deref().map(cell).transpose()?;
        let name = cell(&self.name.column)?.unwrap_or_default();
        let address = address.flatten().filter(|address| !address.is_empty());
        let mut read = UserRow::new(U::from_row(row)?, name, address);
        if let Some(column) = self.account.verified.as_deref() {
            read.is_verified =
                Some(row.try_get_unchecked::<Option<bool>, _>(column)? == Some(true));
        }
        Ok(read)
    }

    fn select_ignoring_case(
        &self,
        column: &str,
        value: &str,
    ) -> Result<Vec<Statement<DB>>, BoxError> {
        // PostgreSQL answers a NUL with an error, which would pass for an outage.
        if value.contains('\0') {
            return Ok(Vec::new());
        }
        let mut arguments = DB::Arguments::default();
        DB::add(&mut arguments, value.into())?;
        let condition = Func::lower(self.column(column)).eq(Func::lower(placeholder()));
        Ok(self.select_where(condition, arguments))
    }

    /// The columns that must be unchanged for a write to go ahead, each with its value in `row`.
    fn credentials<'a>(&'a self, row: &'a UserRow) -> impl Iterator<Item = (&'a str, &'a str)> {
        let all = [
            (&self.password_column, row.user.password_hash()),
            (&self.account.address, row.address.as_deref()),
            (&self.account.totp_secret, row.user.totp_secret()),
        ];
        all.into_iter()
            .filter_map(|(column, value)| Some((column.as_deref()?, value.unwrap_or(""))))
    }

    /// The condition that finds the user as they were read. It adds its values to `arguments`.
    fn is_unchanged(&self, row: &UserRow, arguments: &mut DB::Arguments) -> Result<Expr, BoxError> {
        self.bind_identifier(&*row.user, arguments)?;
        let mut condition = self.equals_parameter(self.identifier());
        for (column, value) in self.credentials(row) {
            let stored = Func::coalesce([self.column(column), Expr::Constant("".into())]);
            condition = condition.and(stored.eq(placeholder()));
            DB::add(arguments, value.into())?;
        }
        Ok(condition)
    }

    fn assignments(&self, change: UserChange<'_>) -> Result<Vec<(&str, Value)>, String> {
        let columns = &self.account;
        Ok(match change {
            UserChange::PasswordHash(hash) => {
                vec![(
                    required(&self.password_column, "password_column")?,
                    hash.into(),
                )]
            }
            UserChange::TotpSecret(secret) => vec![(
                required(&columns.totp_secret, "totp_secret_column")?,
                text(secret),
            )],
            UserChange::Address(address) => {
                let verified = columns
                    .verified
                    .as_deref()
                    .map(|column| (column, true.into()));
                let address = (
                    required(&columns.address, "address_column")?,
                    address.into(),
                );
                [address].into_iter().chain(verified).collect()
            }
            UserChange::Close => Vec::new(),
        })
    }

    fn update(&self, row: &UserRow, change: UserChange<'_>) -> Result<Statement<DB>, BoxError> {
        let (mut update, mut arguments) = (Query::update(), DB::Arguments::default());
        for (column, value) in self.assignments(change)? {
            update.value(column.to_owned(), placeholder());
            DB::add(&mut arguments, value)?;
        }
        let condition = self.is_unchanged(row, &mut arguments)?;
        let update = update.table(self.table.clone()).and_where(condition);
        Ok(Statement::new(DB::text(update), arguments))
    }

    fn deletions(&self, row: &UserRow) -> Result<Vec<Statement<DB>>, BoxError> {
        let delete = |table, condition, arguments| {
            let text = DB::text(Query::delete().from_table(table).and_where(condition));
            Statement::new(text, arguments)
        };
        let mut statements = Vec::new();
        for (table, column) in &self.account.dependents {
            let (table, mut arguments) = (table_named(table), DB::Arguments::default());
            self.bind_identifier(&*row.user, &mut arguments)?;
            let column = Expr::col((table.sea_orm_table().clone(), column.clone()));
            statements.push(delete(table, column.eq(placeholder()), arguments));
        }
        let mut arguments = DB::Arguments::default();
        let condition = self.is_unchanged(row, &mut arguments)?;
        statements.push(delete(self.table.clone(), condition, arguments));
        Ok(statements)
    }

    /// A table without passwords does not need the mark of a user who has none.
    fn hash_to_store<'a>(&self, new: &'a NewUser) -> Option<&'a str> {
        let is_needed =
            |hash: &&str| self.password_column.is_some() || !hash.starts_with(NO_PASSWORD);
        new.password_hash.as_deref().filter(is_needed)
    }

    fn insertion(&self, new: &NewUser) -> Result<Statement<DB>, BoxError> {
        let columns = &self.account;
        let mut values = self.assignments(UserChange::Address(&new.address))?;
        if columns.address.as_ref() != Some(&self.name.column) {
            values.push((&self.name.column, new.name.as_str().into()));
        }
        let hash = self.hash_to_store(new);
        if hash.is_some() || self.password_column.is_some() {
            // Many tables do not allow NULL here, and an empty hash matches no password.
            values.extend(self.assignments(UserChange::PasswordHash(hash.unwrap_or_default()))?);
        }
        if let Some(column) = &columns.generation {
            let mut bytes = [0; 16];
            getrandom::fill(&mut bytes)?;
            values.push((column, hex::encode(bytes).into()));
        }
        for (column, value) in &new.fields {
            values.push(match value {
                FieldValue::Text(text) => (column, text.as_str().into()),
                FieldValue::Flag(flag) => (column, (*flag).into()),
            });
        }
        let (mut names, mut arguments) = (Vec::new(), DB::Arguments::default());
        for (column, value) in values {
            names.push(column.to_owned());
            DB::add(&mut arguments, value)?;
        }
        for (column, bind) in &columns.initial {
            names.push(column.clone());
            bind(&mut arguments)?;
        }
        let placeholders = vec![placeholder(); names.len()];
        let mut insert = Query::insert();
        insert
            .into_table(self.table.clone())
            .columns(names)
            .values(placeholders)?;
        Ok(Statement::new(DB::text(&insert), arguments))
    }

    /// Runs a transaction whose last statement reads the user back, and rolls it back unless that
    /// row passes `expected`. `None` expects no row. `before` is the user's row before a change.
    async fn write(
        &self,
        statements: impl Fn() -> Result<Vec<Statement<DB>>, BoxError>,
        before: Option<&UserRow>,
        expected: Option<Expected<'_>>,
    ) -> Result<Written, BoxError> {
        let is_unexpected = AtomicBool::new(false);
        let check = |reply: &Reply<DB::Row, _>| {
            let found = reply.rows.first().map(|row| self.read(row)).transpose()?;
            if reads_as(found.as_ref(), expected) {
                return Ok(());
            }
            is_unexpected.store(true, Relaxed);
            Err(sqlx::Error::RowNotFound)
        };
        let written = self.runner.run_checked(&self.pool, statements, check);
        match within(self.timeout, "the database", written).await {
            Ok(_) => return Ok(Written::Done),
            Err(error) if is_duplicate(&error) => return Ok(Written::Taken),
            Err(error) if !is_unexpected.load(Relaxed) => return Err(error),
            Err(_) => {}
        }
        if let Some(before) = before {
            let current = self.by_identifier(&before.user.identifier()).await?;
            if current.is_none_or(|current| self.credentials(&current).ne(self.credentials(before)))
            {
                return Ok(Written::Outdated);
            }
        }
        Err(
            "a user did not read back as they were written, so nothing was stored; check that the \
             columns are wide enough, and that their fields are marked `#[user(password)]` and \
             `#[user(totp_secret)]`"
                .into(),
        )
    }

    async fn by_identifier(&self, identifier: &str) -> Result<Option<UserRow>, BoxError> {
        let select = || self.select(self.identifier(), identifier);
        let rows = self.rows(identifier, select).await?;
        let mut found = rows
            .iter()
            .map(|row| self.read(row))
            .collect::<sqlx::Result<Vec<_>>>()?;
        found.retain(|row| row.user.identifier() == identifier);
        at_most_one(found, &self.identifier().column)
    }

    async fn ignoring_case(
        &self,
        column: &str,
        value: &str,
        stored: fn(&UserRow) -> Option<&str>,
    ) -> Result<Vec<UserRow>, BoxError> {
        let rows = self
            .rows(value, || self.select_ignoring_case(column, value))
            .await?;
        let mut found = rows
            .iter()
            .map(|row| self.read(row))
            .collect::<sqlx::Result<Vec<_>>>()?;
        // A loose collation also finds other accents.
        found.retain(|row| stored(row).is_some_and(|stored| is_same_name(stored, value)));
        Ok(found)
    }
}

/// Whether `found` passes `expected`, where `None` expects no row.
fn reads_as(found: Option<&UserRow>, expected: Option<Expected<'_>>) -> bool {
    match (found, expected) {
        (Some(found), Some(expected)) => expected(found),
        (found, expected) => found.is_none() && expected.is_none(),
    }
}

/// Keeps only the rows that pass `test`, unless none does.
fn prefer(rows: &mut Vec<UserRow>, test: impl Fn(&UserRow) -> bool) {
    if rows.iter().any(&test) {
        rows.retain(test);
    }
}

#[async_trait]
impl<DB: Database, U> UserTable for SqlProvider<DB, U>
where
    U: User + Unpin + for<'r> FromRow<'r, DB::Row>,
    String: Type<DB> + for<'q> Encode<'q, DB>,
    for<'r> String: Decode<'r, DB>,
    for<'r> bool: Decode<'r, DB>,
    for<'a> &'a str: ColumnIndex<DB::Row>,
{
    async fn find_user(&self, key: UserKey<'_>) -> Result<Option<UserRow>, BoxError> {
        match key {
            UserKey::Identifier(identifier) => self.by_identifier(identifier).await,
            UserKey::Name(name) => {
                let mut found = self
                    .ignoring_case(&self.name.column, name, |row| Some(&row.name))
                    .await?;
                prefer(&mut found, |row| row.name == name);
                Ok(found.pop())
            }
            UserKey::Address(address) => {
                let column = required(&self.account.address, "address_column")?;
                let mut found = self
                    .ignoring_case(column, address, |row| row.address.as_deref())
                    .await?;
                prefer(&mut found, |row| row.is_verified != Some(false));
                prefer(&mut found, |row| row.address.as_deref() == Some(address));
                // An unverified address gets no mail, so it is not an error if several users have
                // it.
                found.dedup_by(|later, _| later.is_verified == Some(false));
                at_most_one(found, column)
            }
        }
    }

    async fn create_user(&self, new: &NewUser) -> Result<Written, BoxError> {
        let statements = || {
            let read_back = self.select(&self.name, &new.name)?;
            Ok([self.insertion(new)?]
                .into_iter()
                .chain(read_back)
                .collect())
        };
        let expected = |row: &UserRow| {
            let hash = row.user.password_hash().filter(|hash| !hash.is_empty());
            hash == self.hash_to_store(new) && row.address.as_ref() == Some(&new.address)
        };
        self.write(statements, None, Some(&expected)).await
    }

    async fn change_user(
        &self,
        row: &UserRow,
        change: UserChange<'_>,
    ) -> Result<Written, BoxError> {
        let statements = || {
            let mut statements = match change {
                UserChange::Close => self.deletions(row)?,
                _ => vec![self.update(row, change)?],
            };
            statements.extend(self.select(self.identifier(), &row.user.identifier())?);
            Ok(statements)
        };
        let expected = |current: &UserRow| match change {
            UserChange::PasswordHash(hash) => current.user.password_hash() == Some(hash),
            UserChange::TotpSecret(secret) => current.user.totp_secret() == secret,
            UserChange::Address(address) => {
                current.address.as_deref() == Some(address) && current.is_verified != Some(false)
            }
            UserChange::Close => false,
        };
        let expected = (change != UserChange::Close).then_some(&expected as Expected<'_>);
        let written = self.write(statements, Some(row), expected).await;
        // The commit may have gone through without its reply. The caller must then still end the
        // user's logins and mail the notice.
        if written.is_err()
            && let Ok(current) = self.by_identifier(&row.user.identifier()).await
            && reads_as(current.as_ref(), expected)
        {
            return Ok(Written::Done);
        }
        written
    }

    fn names_are_addresses(&self) -> bool {
        self.account.address.as_ref() == Some(&self.name.column)
    }

    fn check_need(&self, need: TableNeed) -> Result<(), String> {
        let address = required(&self.account.address, "address_column");
        match need {
            TableNeed::ChangeOfAddress if address == Ok(&self.identifier().column) => {
                Err("the address is the users' identifier, which must never change; give the \
                     `SqlProvider` another `identifier_column`"
                    .to_owned())
            }
            TableNeed::Address | TableNeed::ChangeOfAddress => address.map(drop),
            TableNeed::Password => required(&self.password_column, "password_column").map(drop),
            TableNeed::TotpSecret => required(&self.account.totp_secret, "totp_secret_column").map(drop),
            TableNeed::Generation if U::__lacks_a_generation() => {
                Err("mark a field of the user with `#[user(generation)]`, such as the time of \
                     their creation, so that nothing passes to a later user with the same identifier"
                    .to_owned())
            }
            TableNeed::Generation => Ok(()),
        }
    }
}
