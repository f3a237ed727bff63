//! The same permission in SQL. `$1` is the user, and `$2` a document's folder.

pub const MY_TEAMS: &str = "mine(id) AS (SELECT team_id FROM members WHERE user_id = $1
    UNION SELECT t.parent_id FROM mine CROSS JOIN teams t WHERE t.id = mine.id AND t.parent_id IS NOT NULL)";

const MY_FOLDERS: &str = "seen(id) AS (SELECT id FROM folders WHERE owner_id = $1
    UNION SELECT s.folder_id FROM mine CROSS JOIN shares s WHERE s.team_id = mine.id
    UNION SELECT f.id FROM seen CROSS JOIN folders f WHERE f.parent_id = seen.id)";

pub fn above(folder: &str) -> String {
    format!(
        "up AS (SELECT id, parent_id, owner_id FROM folders WHERE id = {folder}
         UNION SELECT f.id, f.parent_id, f.owner_id FROM up CROSS JOIN folders f WHERE f.id = up.parent_id)"
    )
}

fn may_read(folder: &str) -> String {
    format!(
        "EXISTS (WITH RECURSIVE {} SELECT 1 FROM up WHERE up.owner_id = $1 OR EXISTS
         (SELECT 1 FROM shares s WHERE s.folder_id = up.id AND s.team_id + 0 IN (SELECT id FROM mine) FENCE))",
        above(folder)
    )
}

pub fn check() -> String {
    format!(
        "WITH RECURSIVE {MY_TEAMS} SELECT CAST(1 AS BIGINT) WHERE {}",
        may_read("$2")
    )
}

/// The three shapes of a page: from the user, row by row, and with `OR`.
pub fn pages() -> [String; 3] {
    let tests = [
        "id IN (SET[SELECT id FROM documents WHERE owner_id = $1
         UNION ALL SELECT d.id FROM documents d WHERE d.folder_id IN (SET[SELECT id FROM seen])])"
            .to_owned(),
        format!("owner_id = $1 OR {}", may_read("documents.folder_id")),
        "owner_id = $1 OR folder_id IN (SELECT id FROM seen)".to_owned(),
    ];
    tests.map(|test| {
        format!("WITH RECURSIVE {MY_TEAMS}, {MY_FOLDERS} SELECT id FROM documents WHERE {test} ORDER BY id LIMIT 20")
    })
}

/// Here `$1` is the document's owner.
pub fn who_can() -> String {
    format!(
        "WITH RECURSIVE {}, down(id) AS (SELECT s.team_id FROM up CROSS JOIN shares s WHERE s.folder_id = up.id
         UNION SELECT t.id FROM down CROSS JOIN teams t WHERE t.parent_id = down.id)
         SELECT id FROM users WHERE id IN (SET[SELECT $1 UNION ALL SELECT owner_id FROM up
         UNION ALL SELECT m.user_id FROM down CROSS JOIN members m WHERE m.team_id = down.id]) ORDER BY id",
        above("$2")
    )
}
