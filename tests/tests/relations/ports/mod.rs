//! The permission models of real applications, written as relations.

mod collections;
mod inherited_roles;

use assize::prelude::*;

use super::database::Database;

/// Asks for the check, the list and `who_can`. In both tables, the ids count from 1.
struct Port<'a, U> {
    database: &'a Database,
    authorizer: Authorizer,
    users_table: &'a str,
    users: Vec<U>,
}

impl<U: User + Subject + Clone> Port<'_, U> {
    /// `expected` has the ids of the granted users, for each of `rows`.
    async fn assert<S: Subject<Target = S> + Send + Sync + 'static, const N: usize>(
        &self,
        attribute: &str,
        (table, rows): &(&str, [S; N]),
        expected: [&[i64]; N],
    ) {
        for (row, expected) in rows.iter().zip(expected) {
            let users = self.authorizer.who_can::<U, _>(attribute, row).await;
            let users = self.database.ids(self.users_table, &users.unwrap()).await;
            assert_eq!(users.unwrap(), expected, "who can {attribute} {table}");
        }
        for (id, user) in (1..).zip(&self.users) {
            let security = self.authorizer.security(Token::authenticated(user.clone()));
            let mut granted = Vec::new();
            for ((row_id, row), users) in (1..).zip(rows).zip(expected) {
                let answer = security.is_granted_async(attribute, row).await;
                assert_eq!(
                    answer,
                    users.contains(&id),
                    "user {id}: {attribute} {table} {row_id}"
                );
                granted.extend(users.contains(&id).then_some(row_id));
            }
            let list = security.granted_rows::<S>(attribute).await.unwrap();
            let list = self.database.ids(table, &list).await.unwrap();
            assert_eq!(list, granted, "user {id}: list to {attribute} {table}");
        }
    }
}
