//! Four tables of one shape. Each key is there as an integer, as text, as a UUID and as a pair.

use assize::prelude::*;
use assize::{Column, Relation, Rule};
use fastrand::Rng;
use uuid::Uuid;

use crate::relations::database::Database;

/// Most collations treat several of these as equal.
const TEXTS: [&str; 8] = ["a", "A", "a ", "é", "e", "E", "'?", "$1"];
pub(crate) const NAMES: [&str; 4] = ["accounts", "nodes", "teams", "links"];

/// A row, with each key as an index into `TEXTS`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Row {
    pub(crate) id: usize,
    pub(crate) references: [Option<usize>; 2],
    pub(crate) flag: Option<bool>,
    pub(crate) enabled: bool,
}

pub(crate) fn random_rows(rng: &mut Rng) -> Vec<Row> {
    let row = |id| Row {
        id,
        // Some are NULL, and some refer to no row.
        references: [(); 2].map(|()| Some(rng.usize(..10)).filter(|&it| it < TEXTS.len())),
        flag: [None, Some(true), Some(false)][rng.usize(..3)],
        enabled: rng.u8(..8) > 0,
    };
    (0..7).map(row).collect()
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Kind {
    Integer,
    Text,
    Uuid,
    Pair,
}

/// A row's own key, or one of its references.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Slot {
    Own,
    Reference(usize),
}

impl Row {
    pub(crate) fn key(&self, slot: Slot) -> Option<usize> {
        match slot {
            Slot::Own => Some(self.id),
            Slot::Reference(index) => self.references[index],
        }
    }
}

type Encoded = (i64, String, Uuid, i64, String);

fn encoded(key: usize) -> Encoded {
    let uuid = Uuid::from_u128(0xabcd_ef00_0000_0000_0000_0000_0000_00fa + key as u128);
    (
        key as i64,
        TEXTS[key].into(),
        uuid,
        key as i64 / 3,
        TEXTS[key % 3].into(),
    )
}

type Optional = (
    Option<i64>,
    Option<String>,
    Option<Uuid>,
    Option<i64>,
    Option<String>,
);

/// A missing pair keeps one non-NULL half, so that row comparisons meet a single NULL.
fn optional(key: Option<usize>) -> Optional {
    match key.map(encoded) {
        Some(it) => (Some(it.0), Some(it.1), Some(it.2), Some(it.3), Some(it.4)),
        None => (None, None, None, Some(0), None),
    }
}

type Columns<S, I, T, U> = (
    Column<S, I>,
    Column<S, T>,
    Column<S, U>,
    (Column<S, I>, Column<S, T>),
);

pub(crate) trait Table: Subject<Target = Self> + Send + Sync + Sized + 'static {
    const INDEX: usize;

    fn of(row: &Row) -> Self;
    fn number(&self) -> i64;
    fn flag_is(value: bool) -> Rule<Self>;
    fn own() -> Columns<Self, i64, String, Uuid>;
    fn reference(index: usize) -> Columns<Self, Option<i64>, Option<String>, Option<Uuid>>;
}

macro_rules! tables {
    ($($index:literal $type:ident $name:literal [$($id:meta)?] [$($text:meta)?] [$($uuid:meta)?] [$($pair:meta)?];)*) => {$(
        #[derive(User, Subject, Debug)]
        #[subject(table = $name)]
        pub(crate) struct $type {
            #[user(identifier)] $(#[$id])? id: i64,
            $(#[$text])? name: String,
            $(#[$uuid])? uuid: Uuid,
            $(#[$pair])? high: i64,
            $(#[$pair])? low: String,
            a_id: Option<i64>, a_name: Option<String>, a_uuid: Option<Uuid>, a_high: Option<i64>, a_low: Option<String>,
            b_id: Option<i64>, b_name: Option<String>, b_uuid: Option<Uuid>, b_high: Option<i64>, b_low: Option<String>,
            flag: Option<bool>,
            #[user(enabled)] enabled: bool,
        }

        impl Table for $type {
            const INDEX: usize = $index;

            fn of(row: &Row) -> Self {
                let (id, name, uuid, high, low) = encoded(row.id);
                let (a_id, a_name, a_uuid, a_high, a_low) = optional(row.references[0]);
                let (b_id, b_name, b_uuid, b_high, b_low) = optional(row.references[1]);
                let Row { flag, enabled, .. } = *row;
                Self { id, name, uuid, high, low, a_id, a_name, a_uuid, a_high, a_low, b_id, b_name, b_uuid, b_high, b_low, flag, enabled }
            }

            fn number(&self) -> i64 {
                self.id
            }

            fn flag_is(value: bool) -> Rule<Self> {
                Self::FLAG.eq(value)
            }

            fn own() -> Columns<Self, i64, String, Uuid> {
                (Self::ID, Self::NAME, Self::UUID, (Self::HIGH, Self::LOW))
            }

            fn reference(index: usize) -> Columns<Self, Option<i64>, Option<String>, Option<Uuid>> {
                match index {
                    0 => (Self::A_ID, Self::A_NAME, Self::A_UUID, (Self::A_HIGH, Self::A_LOW)),
                    _ => (Self::B_ID, Self::B_NAME, Self::B_UUID, (Self::B_HIGH, Self::B_LOW)),
                }
            }
        }
    )*};
}

tables! {
    0 Account "accounts" [] [] [subject(key)] [];
    1 Node "nodes" [subject(key)] [] [] [];
    2 Team "teams" [] [] [] [subject(key)];
    3 Link "links" [] [] [] [];
}

/// Calls `$join` with the columns of one kind, from a slot of each table.
macro_rules! with_columns {
    ($kind:expr, ($own:ident, $own_slot:expr), ($other:ident, $other_slot:expr), $join:path $(, $rest:expr)?) => {{
        macro_rules! of_the_kind {
            ($left:expr, $right:expr) => {
                match $kind {
                    Kind::Integer => $join($left.0, $right.0 $(, $rest)?),
                    Kind::Text => $join($left.1, $right.1 $(, $rest)?),
                    Kind::Uuid => $join($left.2, $right.2 $(, $rest)?),
                    Kind::Pair => $join($left.3, $right.3 $(, $rest)?),
                }
            };
        }
        match ($own_slot, $other_slot) {
            (Slot::Own, Slot::Own) => of_the_kind!($own::own(), $other::own()),
            (Slot::Own, Slot::Reference(b)) => of_the_kind!($own::own(), $other::reference(b)),
            (Slot::Reference(a), Slot::Own) => of_the_kind!($own::reference(a), $other::own()),
            (Slot::Reference(a), Slot::Reference(b)) => of_the_kind!($own::reference(a), $other::reference(b)),
        }
    }};
}

pub(crate) fn via<S: Table, T: Table>(
    kind: Kind,
    [own, theirs]: [Slot; 2],
    inner: Relation<T>,
) -> Relation<S> {
    with_columns!(kind, (S, own), (T, theirs), Relation::via, inner)
}

pub(crate) fn user<S: Table>(kind: Kind, [own, theirs]: [Slot; 2]) -> Relation<S> {
    with_columns!(kind, (S, own), (Account, theirs), Relation::user)
}

const COLUMNS: [&str; 17] = [
    "id", "name", "uuid", "high", "low", "a_id", "a_name", "a_uuid", "a_high", "a_low", "b_id",
    "b_name", "b_uuid", "b_high", "b_low", "flag", "enabled",
];

pub(crate) async fn create(database: &Database) {
    let types = ["BIGINT", "TEXT_KEY", "UUID_KEY", "BIGINT", "TEXT_KEY"].repeat(3);
    let columns = COLUMNS.iter().zip(types.into_iter().chain(["BOOLEAN"; 2]));
    let columns = Vec::from_iter(columns.map(|(name, kind)| format!("{name} {kind}"))).join(", ");
    for table in NAMES {
        database
            .run(&format!("CREATE TABLE {table} ({columns})"))
            .await;
        for column in ["id", "name", "a_id", "a_name"] {
            database
                .run(&format!(
                    "CREATE INDEX {table}_{column} ON {table} ({column})"
                ))
                .await;
        }
    }
}

pub(crate) async fn fill(database: &Database, table: usize, rows: &[Row]) {
    let values = |row: &Row| {
        let mut values = Vec::new();
        for it in [Some(row.id), row.references[0], row.references[1]].map(optional) {
            values.extend([
                it.0.into(),
                it.1.into(),
                it.2.into(),
                it.3.into(),
                it.4.into(),
            ]);
        }
        values.extend([row.flag.into(), row.enabled.into()]);
        values
    };
    database.run(&format!("DELETE FROM {}", NAMES[table])).await;
    database
        .insert(NAMES[table], &COLUMNS, rows.iter().map(values))
        .await;
}
