//! At scale 1: 100,000 documents, 10,000 folders eight deep, 1,000 nested teams and 5,000 users.

use crate::voters::Document;

/// Users who own nothing, and are in three nested teams of their own.
pub const SEES_TEN: i64 = -1;
pub const SEES_SOME: i64 = -2;
pub const SEES_MOST: i64 = -3;

pub struct Data {
    folders: i64,
    teams: i64,
    users: i64,
    /// Subfolders per folder, chosen so that the tree is eight deep at each scale.
    width: i64,
}

impl Data {
    pub fn at(scale: i64) -> Self {
        Self {
            folders: 10_000 * scale,
            teams: 1000 * scale,
            users: 5000 * scale,
            width: if scale == 1 { 4 } else { 6 },
        }
    }

    pub fn documents(&self) -> i64 {
        self.folders * 10
    }

    /// The document with this id, as `sql` inserts it.
    pub fn document(&self, id: i64) -> Document {
        Document {
            id,
            folder_id: id * 7919 % self.folders,
            owner_id: id * 31 % self.users,
        }
    }

    pub fn sql(&self) -> String {
        let Self {
            folders,
            teams,
            users,
            width,
        } = *self;
        let fill = |table: &str, count: i64, values: &str| {
            format!(
                "INSERT INTO {table} WITH RECURSIVE numbers(n) AS (SELECT CAST(0 AS BIGINT) UNION ALL
                 SELECT n + 1 FROM numbers WHERE n + 1 < {count}) SELECT {values} FROM numbers;"
            )
        };
        // These folders, four levels down, hold about 2% of the documents.
        let (first, count) = if width == 4 { (100, 2) } else { (260, 8) };
        let mut sql = [
            "CREATE TABLE users (id INTEGER_KEY);
             CREATE TABLE documents (id INTEGER_KEY, folder_id BIGINT NOT NULL, owner_id BIGINT NOT NULL);
             CREATE TABLE folders (id INTEGER_KEY, parent_id BIGINT, owner_id BIGINT NOT NULL);
             CREATE TABLE teams (id INTEGER_KEY, parent_id BIGINT);
             CREATE TABLE shares (folder_id BIGINT NOT NULL, team_id BIGINT NOT NULL);
             CREATE TABLE members (team_id BIGINT NOT NULL, user_id BIGINT NOT NULL);"
                .to_owned(),
            fill("users", users + 3, "n - 3"),
            fill("documents", self.documents(), &format!("n, n * 7919 % {folders}, n * 31 % {users}")),
            fill("folders", folders, &format!("n, CASE WHEN n > 0 AND n % 200 <> 199 THEN (n - 1) / {width} END, n * 17 % {users}")),
            fill("teams", teams, "n, CASE WHEN n > 0 THEN (n - 1) / 4 END"),
            fill("teams", 9, "-1 - n, CASE WHEN n < 6 THEN -4 - n END"),
            fill("members", users * 2, &format!("(n * 613 + n / {teams}) % {teams}, n / 2")),
            fill("members", 3, "-1 - n, -1 - n"),
            fill("shares", folders / 5, &format!("n * 5 + 1, (n * 769 + 300) % {teams}")),
            fill("shares", count, &format!("{first} + n, -8")),
            format!("INSERT INTO shares VALUES ({}, -7), (0, -9);", folders - 2),
        ]
        .concat();
        let indexes = [
            ("documents", "folder_id"),
            ("documents", "owner_id"),
            ("folders", "parent_id"),
            ("folders", "owner_id"),
            ("teams", "parent_id"),
            ("shares", "folder_id, team_id"),
            ("shares", "team_id, folder_id"),
            ("members", "team_id, user_id"),
            ("members", "user_id, team_id"),
        ];
        for (number, (table, columns)) in indexes.into_iter().enumerate() {
            sql += &format!("CREATE INDEX index_{number} ON {table} ({columns});");
        }
        sql
    }
}
