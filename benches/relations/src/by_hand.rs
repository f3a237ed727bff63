//! The same permission in SQL. `$1` is the user, and `$2` a document's folder.

/// A way to write the queries. The benchmark takes whichever is fastest in each case.
#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Sqlite,
    /// For PostgreSQL, with joins left to the planner.
    Planned,
    /// For PostgreSQL, with `LATERAL` to force a lookup for each row of a recursive query.
    Lateral,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    FromTheUser,
    Scan,
    RowByRow,
}

impl Style {
    /// Joins `rest`, which is a table and its `WHERE`, to a recursive query.
    pub fn each(self, query: &str, columns: &str, rest: &str) -> String {
        match self {
            Self::Lateral => {
                format!(
                    "SELECT it.* FROM {query}, LATERAL (SELECT {columns} FROM {rest} OFFSET 0) it"
                )
            }
            _ => format!("SELECT {columns} FROM {query} CROSS JOIN {rest}"),
        }
    }

    /// A condition that `id` is among the few that `query` returns.
    fn is_among(self, query: &str) -> String {
        match self {
            Self::Sqlite => format!("id IN ({query})"),
            _ => format!("id = ANY(ARRAY({query}))"),
        }
    }

    /// Writes a parameter so that the database does not plan the query again for its value.
    fn value(self, number: u8) -> String {
        match self {
            Self::Lateral => format!("(SELECT ${number})"),
            Self::Planned => format!("${number}"),
            Self::Sqlite => format!("+${number}"),
        }
    }

    pub fn my_teams(self) -> String {
        let parents = self.each(
            "mine",
            "t.parent_id",
            "teams t WHERE t.id = mine.id AND t.parent_id IS NOT NULL",
        );
        let user = self.value(1);
        format!("mine(id) AS (SELECT team_id FROM members WHERE user_id = {user} UNION {parents})")
    }

    fn my_folders(self) -> String {
        let shared = self.each("mine", "s.folder_id", "shares s WHERE s.team_id = mine.id");
        let children = self.each("seen", "f.id", "folders f WHERE f.parent_id = seen.id");
        let user = self.value(1);
        format!(
            "seen(id) AS (SELECT id FROM folders WHERE owner_id = {user} UNION {shared} UNION {children})"
        )
    }

    pub fn above(self, folder: &str) -> String {
        let parents = self.each(
            "up",
            "f.id, f.parent_id, f.owner_id",
            "folders f WHERE f.id = up.parent_id",
        );
        format!(
            "up AS (SELECT id, parent_id, owner_id FROM folders WHERE id = {folder} UNION {parents})"
        )
    }

    fn may_read(self, folder: &str) -> String {
        let no_join = if self == Self::Sqlite { "" } else { "OFFSET 0" };
        format!(
            "EXISTS (WITH RECURSIVE {} SELECT 1 FROM up WHERE up.owner_id = $1 OR EXISTS
             (SELECT 1 FROM shares s WHERE s.folder_id = up.id AND s.team_id + 0 IN (SELECT id FROM mine) {no_join}))",
            self.above(folder)
        )
    }

    pub fn check(self) -> String {
        let (teams, test) = (self.my_teams(), self.may_read(&self.value(2)));
        format!("WITH RECURSIVE {teams} SELECT CAST(1 AS BIGINT) WHERE {test}")
    }

    pub fn page(self, shape: Shape) -> String {
        let test = match shape {
            Shape::FromTheUser => {
                let in_folders =
                    self.each("seen", "d.id", "documents d WHERE d.folder_id = seen.id");
                let ids = format!(
                    "SELECT id FROM documents WHERE owner_id = {} UNION ALL {in_folders}",
                    self.value(1)
                );
                self.is_among(&ids)
            }
            Shape::RowByRow => {
                format!("owner_id = +$1 OR {}", self.may_read("documents.folder_id"))
            }
            Shape::Scan => {
                let folders = if self == Self::Sqlite {
                    "seen"
                } else {
                    "unnest(ARRAY(SELECT id FROM seen))"
                };
                format!("(owner_id = +$1 OR folder_id IN (SELECT * FROM {folders})) IS TRUE")
            }
        };
        let (teams, folders) = (self.my_teams(), self.my_folders());
        format!(
            "WITH RECURSIVE {teams}, {folders} SELECT id FROM documents WHERE {test} ORDER BY id LIMIT 20"
        )
    }

    /// The users who can read a document. Here `$1` is the document's owner.
    pub fn who_can(self) -> String {
        let shared = self.each("up", "s.team_id", "shares s WHERE s.folder_id = up.id");
        let children = self.each("down", "t.id", "teams t WHERE t.parent_id = down.id");
        let members = self.each("down", "m.user_id", "members m WHERE m.team_id = down.id");
        format!(
            "WITH RECURSIVE {}, down(id) AS ({shared} UNION {children}) SELECT id FROM users WHERE {} ORDER BY id",
            self.above(&self.value(2)),
            self.is_among(&format!(
                "SELECT $1 UNION ALL SELECT owner_id FROM up UNION ALL {members}"
            ))
        )
    }
}
