//! Relations against hand-written SQL. It also runs on PostgreSQL if `ASSIZE_POSTGRES` is a URL.

mod by_hand;
mod data;
mod database;
#[cfg(feature = "peers")]
mod peer;
mod voters;

use std::time::Instant;

use assize::prelude::*;
use assize::{BoxError, GrantedRows};
use harness::{Contender, Target, print_ratio, print_ratio_header, race};

use self::by_hand::{Shape, Style};
use self::data::{Data, SEES_MOST, SEES_SOME, SEES_TEN};
use self::database::Database;
use self::voters::{Account, Document};

const USERS: [i64; 3] = [SEES_TEN, SEES_SOME, SEES_MOST];
const SAMPLES: usize = 12;

struct Run<'a> {
    database: Database<'a>,
    authorizer: Authorizer,
    data: Data,
    name: String,
}

impl<'a> Run<'a> {
    fn new(database: Database<'a>, name: &str, scale: i64) -> Result<Self, BoxError> {
        let data = Data::at(scale);
        database.run(&data.sql())?;
        database.analyze()?;
        Ok(Self {
            authorizer: database.authorizer()?,
            name: format!("{name}, {} documents", data.documents()),
            database,
            data,
        })
    }

    fn security(&self, id: i64) -> Security {
        self.authorizer
            .security(Token::authenticated(Account { id }))
    }

    fn samples(&self) -> impl Iterator<Item = Document> {
        (1..=SAMPLES as i64).map(|number| self.data.document(number * 7717))
    }

    fn each_check(&self, check: impl Fn(i64, Document) -> bool) -> Vec<bool> {
        Vec::from_iter(
            self.samples()
                .zip(USERS.into_iter().cycle())
                .map(|(document, user)| check(user, document)),
        )
    }

    fn checks_by_voters(&self) -> Vec<bool> {
        self.each_check(|user, it| {
            self.database
                .runtime
                .block_on(self.security(user).is_granted_async("READ", &it))
        })
    }

    fn in_each_style(&self, write: impl Fn(Style) -> String) -> Vec<String> {
        Vec::from_iter(self.database.styles().iter().copied().map(write))
    }

    fn print(&self, case: &str, [ours, theirs]: [f64; 2], target: Target) {
        let case = format!(
            "{}: {case}, {:.0} / {:.0} µs",
            self.name,
            ours / 1e3,
            theirs / 1e3
        );
        print_ratio(&case, ours / theirs, target);
    }

    fn checks(&self) -> Result<(), BoxError> {
        let database = &self.database;
        let by_hand = |sql: &str| {
            self.each_check(|user, it| {
                it.owner_id == user || !database.fetch(sql, &[user, it.folder_id]).is_empty()
            })
        };
        let sql = fastest(self.in_each_style(Style::check), by_hand);
        let expected = by_hand(&sql);
        assert!(expected.contains(&true) && expected.contains(&false));
        #[cfg(feature = "peers")]
        let cedar = peer::Cedar::new(database.styles()[0])?;
        let times = race(&mut [
            Contender::new("voters", || assert_eq!(self.checks_by_voters(), expected)),
            Contender::new("by hand", || assert_eq!(by_hand(&sql), expected)),
            #[cfg(feature = "peers")]
            Contender::new("cedar", || {
                assert_eq!(
                    self.each_check(|user, it| cedar.check(database, user, it).unwrap()),
                    expected
                )
            }),
        ]);
        let times = Vec::from_iter(times.iter().map(|time| time / SAMPLES as f64));
        self.print(
            "check / by hand",
            [times[0], times[1]],
            Target::AtMost(1.25),
        );
        if let Some(&cedar) = times.get(2) {
            self.print("check / cedar", [times[0], cedar], Target::AtMost(1.0));
        }
        Ok(())
    }

    fn pages(&self, user: i64) {
        let (database, security) = (&self.database, self.security(user));
        let rows = || {
            database
                .runtime
                .block_on(security.granted_rows::<Document>("READ"))
                .unwrap()
        };
        let page = |rows: &GrantedRows<Document>| {
            database.fetch_between(
                "SELECT id FROM documents WHERE ",
                rows,
                " ORDER BY id LIMIT 20",
            )
        };
        let (chosen, unpaged) = (rows(), rows().unpaged());
        let expected = page(&unpaged);
        let text = |rows: &GrantedRows<Document>| format!("{:?}", rows.condition().unwrap());
        let shape = match text(&chosen) {
            same if same == text(&unpaged) => Shape::FromTheUser,
            other if other.contains(") IS TRUE)") => Shape::Scan,
            _ => Shape::RowByRow,
        };
        let seen = database.fetch_between("SELECT COUNT(*) FROM documents WHERE ", &unpaged, "")[0];

        let by_hand = |sql: &str| assert_eq!(database.fetch(sql, &[user]), expected);
        let best_in = |shape| fastest(self.in_each_style(|it| it.page(shape)), by_hand);
        let same = best_in(shape);
        // The user who sees ten documents would wait a minute for them row by row.
        let shapes = [Shape::FromTheUser, Shape::RowByRow, Shape::Scan].into_iter();
        let shapes = shapes.filter(|&shape| shape != Shape::RowByRow || user != SEES_TEN);
        let best = fastest(shapes.map(best_in).collect(), by_hand);
        let times = race(&mut [
            Contender::new("chosen", || assert_eq!(page(&chosen), expected)),
            Contender::new("same shape", || by_hand(&same)),
            Contender::new("with the choice", || assert_eq!(page(&rows()), expected)),
            Contender::new("best shape", || by_hand(&best)),
        ]);
        self.print(
            &format!("sees {seen}, page / same shape, {shape:?}"),
            [times[0], times[1]],
            Target::AtMost(1.25),
        );
        self.print(
            &format!("sees {seen}, choice and page / best shape"),
            [times[2], times[3]],
            Target::AtMost(3.0),
        );
    }

    fn who_can(&self) {
        let database = &self.database;
        let by_hand = |sql: &str| {
            let users = |it: Document| database.fetch(sql, &[it.owner_id, it.folder_id]);
            Vec::from_iter(self.samples().map(users))
        };
        let sql = fastest(self.in_each_style(Style::who_can), by_hand);
        let by_voters = |it: Document| {
            let users = database
                .runtime
                .block_on(self.authorizer.who_can::<Account, _>("READ", &it));
            database.fetch_between(
                "SELECT id FROM users WHERE ",
                &users.unwrap(),
                " ORDER BY id",
            )
        };
        let expected = by_hand(&sql);
        let times = race(&mut [
            Contender::new("voters", || {
                assert_eq!(Vec::from_iter(self.samples().map(by_voters)), expected)
            }),
            Contender::new("by hand", || assert_eq!(by_hand(&sql), expected)),
        ]);
        self.print(
            "who_can / by hand",
            [0, 1].map(|at| times[at] / SAMPLES as f64),
            Target::AtMost(1.25),
        );
    }
}

/// Picks the fastest query. Each runs eight times unless it is slow, because PostgreSQL plans a
/// prepared statement again on each of its first five runs.
fn fastest<T>(queries: Vec<String>, run: impl Fn(&str) -> T) -> String {
    let time = |sql: &str| {
        let start = Instant::now();
        run(sql);
        start.elapsed()
    };
    let shortest = |sql: &String| {
        let first = time(sql);
        let repeats = if first.as_millis() < 200 { 7 } else { 0 };
        (0..repeats).map(|_| time(sql)).fold(first, Ord::min)
    };
    queries.into_iter().min_by_key(shortest).unwrap()
}

fn compare<'a>(
    name: &str,
    open: impl Fn(i64) -> Result<Database<'a>, BoxError>,
) -> Result<(), BoxError> {
    let [small, large] = [Run::new(open(1)?, name, 1)?, Run::new(open(10)?, name, 10)?];
    for run in [&small, &large] {
        run.checks()?;
        USERS.into_iter().for_each(|user| run.pages(user));
        run.who_can();
    }
    let times = race(
        &mut [&large, &small]
            .map(|run| Contender::new("checks", move || drop(run.checks_by_voters()))),
    );
    print_ratio(
        &format!("{name}: check at ten times the data"),
        times[0] / times[1],
        Target::AtMost(1.5),
    );
    Ok(())
}

fn main() -> Result<(), BoxError> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    // Dropping a pool needs the runtime.
    let _inside = runtime.enter();
    print_ratio_header();
    compare("SQLite", |_| Database::sqlite(&runtime))?;
    match std::env::var("ASSIZE_POSTGRES") {
        Ok(url) => compare("PostgreSQL", |scale| {
            Database::postgres(&runtime, &url, scale)
        }),
        Err(_) => Ok(()),
    }
}
