//! The report as text, and the difference between two in words.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use super::AuditedRoute;

const HEADING: &str = "# Who can reach each route. `security report` writes this file.\n";
const CHECK: &str = "    by ";
const SCOPES: &str = "    scopes: ";
const ROLE: &str = "role ";
const INCLUDES: &str = " includes ";
const OPEN: &str = "open";
const SHUT: &str = "shut";

/// Keeps a name from ending its line, or from holding one of `separators`.
fn escaped(text: &str, separators: &[char]) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        match c.is_control() || separators.contains(&c) {
            true => safe.extend(c.escape_unicode()),
            false => safe.push(c),
        }
    }
    safe
}

fn rank(verdict: &str) -> u8 {
    match verdict {
        SHUT => 0,
        OPEN => 2,
        _ => 1,
    }
}

/// `inclusions` is the role hierarchy. The report lists it because a voter or an expression may ask for
/// any role.
pub(super) fn write(inclusions: &BTreeSet<(&str, String)>, routes: &[AuditedRoute]) -> String {
    let mut text = HEADING.to_owned();
    for (role, included) in inclusions {
        let _ = writeln!(
            text,
            "{ROLE}{}{INCLUDES}{}",
            escaped(role, &[' ']),
            escaped(included, &[' '])
        );
    }
    for route in routes {
        let _ = writeln!(text, "\n{}", escaped(&route.to_string(), &[]));
        for check in route.checks() {
            let _ = writeln!(text, "{CHECK}{}", escaped(&check, &[]));
        }
        if route.scopes().len() > 0 {
            let _ = writeln!(
                text,
                "{SCOPES}{}",
                escaped(&route.scope_texts().join(", "), &[])
            );
        }
        for (admission, visitors) in route.by_admission() {
            let visitors = Vec::from_iter(visitors.iter().map(|name| escaped(name, &[',', ':'])));
            let _ = writeln!(
                text,
                "    {}: {}",
                escaped(&admission.to_string(), &[]),
                visitors.join(", ")
            );
        }
    }
    text
}

#[derive(Default)]
struct Read<'a> {
    /// A list, because the order of rules matters.
    checks: Vec<&'a str>,
    verdicts: BTreeMap<&'a str, &'a str>,
    scopes: BTreeSet<&'a str>,
}

/// Editors and version control may add a byte order mark, and change the ends of lines.
fn lines(text: &str) -> impl Iterator<Item = &str> {
    let all = text
        .trim_start_matches('\u{feff}')
        .split(['\n', '\r'])
        .map(str::trim_end);
    all.filter(|line| !line.is_empty() && !line.starts_with('#'))
}

fn read(text: &str) -> BTreeMap<&str, Read<'_>> {
    let (mut routes, mut route) = (BTreeMap::<_, Read<'_>>::new(), "");
    for line in lines(text).filter(|line| !line.starts_with(ROLE)) {
        if !line.starts_with(char::is_whitespace) {
            route = line;
        }
        let section = routes.entry(route).or_default();
        if let Some(check) = line.strip_prefix(CHECK) {
            section.checks.push(check);
        } else if let Some(scopes) = line.strip_prefix(SCOPES) {
            section.scopes.extend(scopes.split(", "));
        } else if let Some((verdict, visitors)) = line.trim_start().rsplit_once(": ") {
            section
                .verdicts
                .extend(visitors.split(", ").map(|visitor| (visitor, verdict)));
        }
    }
    routes
}

fn inclusions(text: &str) -> BTreeSet<(&str, &str)> {
    lines(text)
        .filter_map(|line| line.strip_prefix(ROLE)?.split_once(INCLUDES))
        .collect()
}

/// Gains first, and losses last.
pub(super) fn changes(old: &str, new: &str) -> Vec<String> {
    if lines(old).eq(lines(new)) {
        return Vec::new();
    }
    let (included, includes) = (inclusions(old), inclusions(new));
    let (old, new, nothing) = (read(old), read(new), Read::default());
    let (mut gains, mut others, mut losses) = (Vec::new(), Vec::new(), Vec::new());
    for (route, now) in &new {
        let before = old.get(route).unwrap_or(&nothing);
        if old.contains_key(route) {
            others.extend(
                before
                    .checks
                    .iter()
                    .filter(|check| !now.checks.contains(check))
                    .map(|check| format!("{route} no longer has the {check}")),
            );
            others.extend(
                now.checks
                    .iter()
                    .filter(|check| !before.checks.contains(check))
                    .map(|check| format!("{route} now has the {check}")),
            );
        } else {
            others.push(format!("{route} is a new route"));
        }
        gains.extend(
            now.scopes
                .difference(&before.scopes)
                .map(|scope| format!("the scope {scope} gains {route}")),
        );
        losses.extend(
            before
                .scopes
                .difference(&now.scopes)
                .map(|scope| format!("the scope {scope} loses {route}")),
        );
        for (visitor, &is) in &now.verdicts {
            let was = before.verdicts.get(visitor).copied().unwrap_or(SHUT);
            let remark = match (rank(was), rank(is)) {
                (1, 1) if is == was => format!(", which {is}"),
                (_, 1) => format!(", which now {is}"),
                (1, _) => format!(", which no longer {was}"),
                _ => String::new(),
            };
            match rank(is).cmp(&rank(was)) {
                std::cmp::Ordering::Greater => {
                    gains.push(format!("{visitor} gains {route}{remark}"))
                }
                std::cmp::Ordering::Less => losses.push(format!("{visitor} loses {route}{remark}")),
                _ if is != was || rank(is) == 1 && before.checks != now.checks => {
                    others.push(format!("{visitor} may gain or lose {route}{remark}"))
                }
                _ => {}
            }
        }
    }
    others.extend(
        old.keys()
            .filter(|route| !new.contains_key(*route))
            .map(|route| format!("{route} is no longer a route")),
    );
    gains.extend(
        includes
            .difference(&included)
            .map(|(role, other)| format!("{role} gains the role {other}")),
    );
    losses.extend(
        included
            .difference(&includes)
            .map(|(role, other)| format!("{role} loses the role {other}")),
    );
    let [known, now] = [&old, &new]
        .map(|routes| BTreeSet::from_iter(routes.values().flat_map(|it| it.verdicts.keys())));
    others.extend(
        now.difference(&known)
            .map(|role| format!("{role} is new to the report")),
    );
    others.extend(
        known
            .difference(&now)
            .map(|role| format!("{role} is no longer a known role")),
    );
    let all = [gains, others, losses].concat();
    match all.is_empty() {
        true => vec![
            "no access has changed, but the lines differ from those of a new report".to_owned(),
        ],
        false => all,
    }
}
