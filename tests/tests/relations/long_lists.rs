//! `is_in` with more values than a database binds.

use assize::Rule;
use assize::prelude::*;
use uuid::Uuid;

use super::database::Database;
use super::with_diesel::pool::{DieselPool, granted_ids};

diesel::table! { items { id -> BigInt } }

#[derive(Subject)]
#[subject(table = "items")]
struct Item {
    id: i64,
    name: Option<String>,
    token: Uuid,
}

const COUNT: i64 = 40_000;

fn name(number: i64) -> String {
    format!("ä'\\?$1 {number}")
}

#[voter(prefix = "by.", subject = Item, unregistered)]
struct Listed;

impl Listed {
    fn decide(&self, _: Option<&dyn User>, attribute: &str) -> Rule<Item> {
        let even = (0..COUNT).map(|it| it * 2);
        let rule = match attribute.split('.').nth(1) {
            Some("id") => Item::ID.is_in(even),
            Some("name") => Item::NAME.is_in(even.map(name).chain([String::new()])),
            _ => Item::TOKEN.is_in(even.map(|it| Uuid::from_u128(it as u128))),
        };
        if attribute.ends_with(".not") {
            !rule
        } else {
            rule
        }
    }
}

async fn forty_thousand_values_select_what_they_grant(database: Database) {
    database
        .run("CREATE TABLE items (id BIGINT, name TEXT_KEY, token UUID_KEY)")
        .await;
    let names = [
        Some(name(0)),
        Some(name(1)),
        Some(name(2).replace('ä', "Ä")),
        Some(name(2) + " "),
        None,
        Some(String::new()),
        Some(name(2 * COUNT - 2)),
    ];
    let item = |(id, name)| Item {
        id,
        name,
        token: Uuid::from_u128(id as u128 + 1),
    };
    let all = Vec::from_iter((0..).zip(names).map(item));
    let rows = all
        .iter()
        .map(|it| vec![it.id.into(), it.name.clone().into(), it.token.into()]);
    database
        .insert("items", &["id", "name", "token"], rows)
        .await;
    let security = database
        .authorizer()
        .voter(Listed)
        .build()
        .unwrap()
        .security(Token::anonymous());

    let diesel = DieselPool::on(&database);
    let expected: [(_, &[i64]); 6] = [
        ("by.id", &[0, 2, 4, 6]),
        ("by.id.not", &[1, 3, 5]),
        ("by.name", &[0, 5, 6]),
        ("by.name.not", &[1, 2, 3, 4]),
        ("by.token", &[1, 3, 5]),
        ("by.token.not", &[0, 2, 4, 6]),
    ];
    for (attribute, expected) in expected {
        let granted = security.try_filter(attribute, &all).unwrap();
        assert_eq!(
            Vec::from_iter(granted.into_iter().map(|it| it.id)),
            expected,
            "{attribute}"
        );
        let rows = security.granted_rows::<Item>(attribute).await.unwrap();
        let page = database.fetch_between("SELECT id FROM items WHERE ", &rows, " ORDER BY id");
        assert_eq!(page.await.unwrap(), expected, "{attribute}");
        let page: Vec<i64> = granted_ids!(&diesel, items, &rows).await.unwrap();
        assert_eq!(page, expected, "{attribute} through Diesel");
    }
}

on_each_database!(forty_thousand_values_select_what_they_grant);
