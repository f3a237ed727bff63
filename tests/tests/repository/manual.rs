//! What a reader of the Markdown pages relies on.

use std::fs;
use std::path::{Path, PathBuf};

fn root() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))
}

/// Each page's path from the root, with its text.
fn pages() -> Vec<(String, String)> {
    let docs = fs::read_dir(root().join("docs")).unwrap();
    let docs = docs.map(|file| format!("docs/{}", file.unwrap().file_name().display()));
    let paths = docs.chain(["README.md".to_owned(), "SECURITY.md".to_owned()]);
    let read = |path: String| {
        let text = fs::read_to_string(root().join(&path)).unwrap();
        (path, text)
    };
    paths
        .filter(|path| path.ends_with(".md"))
        .map(read)
        .collect()
}

fn prose(page: &str) -> String {
    page.split("```").step_by(2).collect()
}

fn rust_blocks(page: &str) -> impl Iterator<Item = &str> {
    let blocks = page.split("```").skip(1).step_by(2);
    blocks.filter(|block| block.starts_with("rust"))
}

/// As GitHub derives them from the headings.
fn anchors(file: PathBuf) -> Vec<String> {
    let prose = prose(&fs::read_to_string(file).unwrap());
    let headings = prose.lines().filter(|line| line.starts_with('#'));
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches(['#', ' ']).to_lowercase();
        let words = words.replace(|c: char| !c.is_alphanumeric() && !" -_".contains(c), "");
        words.replace(' ', "-")
    };
    headings.map(anchor).collect()
}

#[test]
fn no_code_block_has_hidden_lines() {
    for (path, text) in pages() {
        for line in rust_blocks(&text).flat_map(str::lines).map(str::trim) {
            assert!(line != "#" && !line.starts_with("# "), "{path}: {line}");
        }
    }
}

#[test]
fn every_page_is_in_the_index_and_its_code_is_compiled() {
    let (index, compiled) = (
        include_str!("../../../README.md"),
        include_str!("../../src/lib.rs"),
    );
    for (path, text) in pages() {
        let is_listed = index.contains(&format!("]({path})"));
        assert!(is_listed || path == "README.md", "{path} is not listed");
        if rust_blocks(&text).next().is_some() && path != "docs/tutorial.md" {
            let is_compiled = compiled.contains(&format!("\"{path}\""));
            assert!(is_compiled, "{path} is not compiled");
        }
    }
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let mut links = 0;
    for (path, text) in pages() {
        let page = root().join(&path);
        for rest in prose(&text).split("](").skip(1) {
            let link = rest.split(')').next().unwrap();
            if link.contains("://") {
                continue;
            }
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = match file {
                "" => page.clone(),
                _ => page.parent().unwrap().join(file),
            };
            let is_found = target.exists()
                && (anchor.is_empty() || anchors(target).iter().any(|own| own == anchor));
            assert!(is_found, "{path}: {link}");
            links += 1;
        }
    }
    assert!(links > 100, "{links}");
}
