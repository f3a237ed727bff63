//! The folders of `core/src` import in one direction, in the order of the architecture page's table.

use std::fs;
use std::path::{Path, PathBuf};

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    entries
        .flat_map(|path| {
            if path.is_dir() {
                files_under(&path)
            } else {
                vec![path]
            }
        })
        .collect()
}

#[test]
fn a_folder_imports_only_from_the_rows_above_its_own() {
    let page = include_str!("../../docs/architecture.md");
    let table = page
        .split("| folder | holds |")
        .nth(1)
        .unwrap()
        .split("\n\n")
        .next()
        .unwrap();
    let rows: Vec<Vec<&str>> = table
        .lines()
        .filter_map(|line| {
            Some(
                line.split('|')
                    .nth(1)?
                    .split('`')
                    .skip(1)
                    .step_by(2)
                    .collect(),
            )
        })
        .collect();
    let row_of = |folder: &str| rows.iter().position(|row| row.contains(&folder));

    let (source, mut imports) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("../core/src"), 0);
    for file in files_under(&source)
        .iter()
        .filter(|file| file.parent() != Some(&source))
    {
        let own = file
            .strip_prefix(&source)
            .unwrap()
            .iter()
            .next()
            .unwrap()
            .to_str()
            .unwrap();
        let own_row = row_of(own).unwrap_or_else(|| panic!("`{own}` is not in the table"));
        let text = fs::read_to_string(file).unwrap();
        let code = text
            .lines()
            .filter(|line| !line.trim_start().starts_with("//"));
        for path in code.flat_map(|line| line.split("crate::").skip(1)) {
            let used = path.split(|c: char| !c.is_alphanumeric()).next().unwrap();
            if let Some(row) = row_of(used).filter(|_| used != own) {
                assert!(row < own_row, "{} imports from `{used}`", file.display());
                imports += 1;
            }
        }
    }
    assert!(imports > 100, "only {imports} imports were found");
}
