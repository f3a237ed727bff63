//! The same page on a plain connection of Diesel.

use std::cell::RefCell;

use assize::{BoxError, Security};
use assize_diesel::ForDiesel;
use diesel::connection::SimpleConnection;
use diesel::prelude::*;
use tokio::runtime::Runtime;

use crate::{Post, compare, fill};

diesel::table! { posts { id -> BigInt, private -> Bool, author_id -> BigInt, title -> Text } }

pub(crate) fn run(rows: i64, security: &Security, runtime: &Runtime) -> Result<(), BoxError> {
    let mut connection = SqliteConnection::establish(":memory:")?;
    connection.batch_execute(&fill(rows))?;
    let connection = RefCell::new(connection);
    let page = || {
        posts::table
            .select((posts::id, posts::title))
            .order(posts::id.desc())
            .limit(20)
    };
    let by_hand = || {
        let visible = posts::private.eq(false).or(posts::author_id.eq(7));
        page()
            .filter(visible)
            .load(&mut *connection.borrow_mut())
            .expect("a page")
    };
    let by_voters = || {
        let rows = runtime
            .block_on(security.granted_rows::<Post>("VIEW"))
            .expect("a rule");
        let visible = rows.for_diesel(posts::table).expect("the subject's table");
        page()
            .filter(visible)
            .load(&mut *connection.borrow_mut())
            .expect("a page")
    };
    compare(&format!("Diesel, {rows} rows"), by_hand, by_voters);
    Ok(())
}
