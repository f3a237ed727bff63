//! The modules of `core/src` import in one direction, as the architecture page's tables say.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// For each module, the others that it imports from.
type Graph = BTreeMap<String, BTreeSet<String>>;

fn source() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../core/src")
}

fn rust_files(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            files.extend(rust_files(&path));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            files.push(path);
        }
    }
    files
}

/// Words, and each other character alone, without comments and unit tests.
fn tokens(file: &Path) -> Vec<String> {
    let text = fs::read_to_string(file).unwrap();
    let code = text.split("\nmod tests {").next().unwrap();
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let mut tokens = Vec::new();
    for line in code
        .lines()
        .filter(|line| !line.trim_start().starts_with("//"))
    {
        let characters = Vec::from_iter(line.chars());
        let chunks = characters.chunk_by(|&a, &b| is_word(a) && is_word(b) || (a, b) == (':', ':'));
        tokens.extend(chunks.map(String::from_iter).filter(|token| token != " "));
    }
    tokens
}

/// Reads `a::{b, c::d}` as whole paths.
fn read_paths(tokens: &mut &[String], mut path: Vec<String>, found: &mut Vec<Vec<String>>) {
    let token = tokens.split_off_first().unwrap();
    match &**token {
        "{" => {
            while tokens[0] != "}" {
                read_paths(tokens, path.clone(), found);
                let rest = tokens
                    .iter()
                    .position(|token| token == "," || token == "}")
                    .unwrap();
                *tokens = &tokens[rest + usize::from(tokens[rest] == ",")..];
            }
            *tokens = &tokens[1..];
            return;
        }
        "crate" => path.clear(),
        "super" => drop(path.pop()),
        "self" => {}
        _ => path.push(token.clone()),
    }
    if tokens[0] == "::" {
        *tokens = &tokens[1..];
        read_paths(tokens, path, found);
    } else {
        found.push(path);
    }
}

struct Module {
    path: Vec<String>,
    imports: Vec<Vec<String>>,
    re_exports: Vec<Vec<String>>,
}

fn read_module(file: &Path) -> Module {
    let relative = file.strip_prefix(source()).unwrap().with_extension("");
    let names = relative
        .iter()
        .map(|name| name.to_str().unwrap().to_owned());
    let path = Vec::from_iter(names.filter(|name| name != "mod"));
    let (mut imports, mut re_exports) = (Vec::new(), Vec::new());
    let all = tokens(file);
    let mut rest = &all[..];
    while let [first, second, ..] = rest {
        if second == "use" && (first == "pub" || first == ")") {
            rest = &rest[2..];
            read_paths(&mut rest, path.clone(), &mut re_exports);
        } else if first == "in" && second == "crate" {
            rest = &rest[2..];
        } else if ["crate", "super", "self"].contains(&&**first) && second == "::" {
            read_paths(&mut rest, path.clone(), &mut imports);
        } else {
            rest = &rest[1..];
        }
    }
    Module {
        path,
        imports,
        re_exports,
    }
}

/// Among the children of `folder`, or of the crate. What its own `mod.rs` defines is `mod`.
fn graph_of(folder: &[&str]) -> Graph {
    let directory = source().join(folder.join("/"));
    let files = rust_files(&directory)
        .into_iter()
        .filter(|file| file.parent() != Some(&source()));
    let modules = Vec::from_iter(files.map(|file| read_module(&file)));
    let child = |path: &[String]| path.get(folder.len()).cloned();
    let children = BTreeSet::from_iter(modules.iter().filter_map(|module| child(&module.path)));
    let root = modules.iter().filter(|module| module.path == folder);
    let re_exports = root.flat_map(|module| &module.re_exports);
    let homes = BTreeMap::from_iter(
        re_exports.filter_map(|path| Some((path.last()?.clone(), child(path)?))),
    );

    let mut graph = Graph::new();
    for module in &modules {
        let own = child(&module.path).unwrap_or("mod".to_owned());
        let inside = module
            .imports
            .iter()
            .filter(|path| path.iter().take(folder.len()).eq(folder));
        let used = inside.filter_map(|path| child(path)).filter_map(|name| {
            if children.contains(&name) {
                return Some(name);
            }
            (!folder.is_empty()).then(|| homes.get(&name).cloned().unwrap_or("mod".to_owned()))
        });
        graph
            .entry(own.clone())
            .or_default()
            .extend(used.filter(|name| *name != own));
    }
    graph
}

fn assert_follows_the_table(graph: &Graph, heading: &str) {
    let page = include_str!("../../../docs/architecture.md");
    let table = page
        .split(heading)
        .nth(1)
        .unwrap()
        .split("\n\n")
        .next()
        .unwrap();
    let row_of = |name: &str| {
        let mut first_cells = table.lines().filter_map(|line| line.split('|').nth(1));
        let row = first_cells.position(|cell| cell.contains(&format!("`{name}`")));
        row.unwrap_or_else(|| panic!("`{name}` is not in the table"))
    };
    for (own, imports) in graph {
        for used in imports {
            assert!(row_of(used) < row_of(own), "`{own}` imports from `{used}`");
        }
    }
    assert!(graph.values().flatten().count() > 15, "{graph:?}");
}

/// What is left when modules that import nothing, or that nothing imports, are taken away.
fn cycles(mut graph: Graph) -> Graph {
    loop {
        let before = graph.clone();
        graph.retain(|own, imports| {
            imports.retain(|used| before.contains_key(used));
            !imports.is_empty() && before.values().any(|others| others.contains(own))
        });
        if graph == before {
            return graph;
        }
    }
}

#[test]
fn a_folder_imports_only_from_the_rows_above_its_own() {
    assert_follows_the_table(&graph_of(&[]), "| folder | holds |");
}

#[test]
fn so_does_a_module_of_http() {
    assert_follows_the_table(&graph_of(&["http"]), "| in `http` | holds |");
}

#[test]
fn the_modules_of_a_folder_import_each_other_in_no_circle() {
    let folders = graph_of(&[]).into_keys().chain(["config/read".to_owned()]);
    let cycles_in = |folder: &str| cycles(graph_of(&Vec::from_iter(folder.split('/'))));
    let found = folders.map(|folder| (cycles_in(&folder), folder));
    assert_eq!(
        Vec::from_iter(found.filter(|(circle, _)| !circle.is_empty())),
        []
    );
}
