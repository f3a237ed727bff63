//! `security routes` and `security report`.

use std::process::Command;

use assize_tests::assert_contains;

use crate::process::Blog;

const REPORT: &str = include_str!("../../security-report.txt");
const CONFIG: &str = include_str!("../../security.yaml");

/// Runs `blog security` in a folder whose file `report` holds `report`. Returns the exit code and
/// the output.
fn security(config: &str, report: &str, arguments: &[&str]) -> (i32, String) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("config"), config).unwrap();
    std::fs::write(folder.path().join("report"), report).unwrap();
    let mut blog = Command::new(env!("CARGO_BIN_EXE_blog"));
    let output = blog
        .current_dir(&folder)
        .args(["--config", "config", "security"])
        .args(arguments)
        .output()
        .unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8(output.stdout).unwrap(),
    )
}

fn first_change(config: &str, report: &str) -> String {
    let (code, changes) = security(config, report, &["report", "--check", "report"]);
    assert_eq!(code, 1);
    changes.lines().next().unwrap().to_owned()
}

#[test]
fn the_committed_report_is_current_whatever_its_line_ends() {
    assert_eq!(security(CONFIG, "", &["report"]), (0, REPORT.to_owned()));
    let from_windows = format!("\u{feff}{}", REPORT.replace('\n', "\r\n"));
    let moved = format!("# Every line has moved.\n{CONFIG}");
    assert_eq!(
        security(&moved, &from_windows, &["report", "--check", "report"]),
        (0, String::new())
    );
    assert_eq!(security(CONFIG, "", &["report", "--check", "missing"]).0, 1);
}

#[test]
fn a_loosened_rule_and_a_new_edge_are_named() {
    let loosened = CONFIG.replace("^/admin, roles: ROLE_ADMIN", "^/admin, roles: ROLE_USER");
    assert_eq!(
        first_change(&loosened, REPORT),
        "ROLE_USER gains GET /admin"
    );
    let edge = CONFIG.replace(
        "role_hierarchy:",
        "role_hierarchy:\n        ROLE_ALLOWED_TO_SWITCH: ROLE_ADMIN",
    );
    assert_eq!(
        first_change(&edge, REPORT),
        "ROLE_ALLOWED_TO_SWITCH gains GET /admin"
    );
}

/// The test cannot change the program's routes, so it edits the saved report instead.
#[test]
fn a_removed_guard_and_a_new_route_are_named() {
    let section = |route: &str| {
        REPORT
            .split("\n\n")
            .find(|section| section.starts_with(&format!("{route}\n")))
            .unwrap()
    };
    let guarded = REPORT.replace(
        section("GET /register"),
        &section("GET /premium").replacen("/premium", "/register", 1),
    );
    assert_contains(
        first_change(CONFIG, &guarded),
        "gains GET /register, which no longer depends on",
    );
    let without = REPORT.replace(section("GET /admin"), "");
    assert_eq!(
        first_change(CONFIG, &without),
        "ROLE_ADMIN gains GET /admin"
    );
}

#[tokio::test]
async fn routes_are_listed_also_where_strict_mode_would_fail_and_in_the_profiler() {
    let (code, json) = security(
        "security: { firewalls: { main: ~ } }",
        "",
        &["routes", "--json"],
    );
    let routes: Vec<serde_json::Value> = serde_json::from_str(&json).unwrap();
    let route = |path| routes.iter().find(|route| route["path"] == path).unwrap();
    assert_eq!((code, &route("/admin")["status"]), (0, &"unknown".into()));
    assert_eq!(route("/posts/{id}/edit")["guards"][0], "guard EDIT");
    let blog = Blog::start(&["--profiler"]);
    assert_contains(
        blog.client().get("/_security?page=routes").await.text,
        "depends on PostVoter for EDIT",
    );
}
