//! Reads a file of cases and reports those that disagree.

use std::fmt::Debug;
use std::path::{Path, PathBuf};

use assize::Token;
use assize_tests::Account;
use serde::Deserialize;
use serde::de::DeserializeOwned;

pub(crate) type Outcome = Result<(), String>;

#[derive(Deserialize)]
struct Line<C> {
    id: String,
    needs: Option<String>,
    #[serde(flatten)]
    case: C,
}

pub(crate) fn check<C: DeserializeOwned>(name: &str, run: impl Fn(C) -> Outcome) {
    check_except(name, &[], run);
}

/// Leaves out, and names, the cases that need one of these peculiarities of PHP or Symfony.
pub(crate) fn check_except<C: DeserializeOwned>(
    name: &str,
    peculiarities: &[&str],
    run: impl Fn(C) -> Outcome,
) {
    let folder = std::env::var_os("ASSIZE_VECTORS").map_or_else(
        || Path::new(env!("CARGO_MANIFEST_DIR")).join("vectors"),
        PathBuf::from,
    );
    let path = folder.join(format!("{name}.jsonl"));
    let text = std::fs::read_to_string(&path)
        .unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    let lines: Vec<_> = text
        .lines()
        .filter(|line| !line.trim().is_empty())
        .collect();
    assert!(!lines.is_empty(), "{} has no cases", path.display());

    let (mut failures, mut left_out) = (Vec::new(), Vec::new());
    for line in &lines {
        match serde_json::from_str(line) {
            Ok(Line {
                id,
                needs: Some(needs),
                ..
            }) if peculiarities.contains(&&*needs) => left_out.push(format!("{id} ({needs})")),
            Ok(Line { id, case, .. }) => {
                failures.extend(run(case).err().map(|why| format!("{id}: {why}")))
            }
            Err(error) => failures.push(format!("unreadable case ({error}): {line}")),
        }
    }
    assert!(
        failures.is_empty(),
        "{} of {} cases fail:\n{}",
        failures.len(),
        lines.len(),
        failures.join("\n")
    );
    assert!(
        left_out.len() < lines.len(),
        "every case of {name} was left out"
    );
    println!(
        "{name}: {} cases pass, {} left out {left_out:?}",
        lines.len() - left_out.len(),
        left_out.len()
    );
}

pub(crate) fn expect<T: PartialEq + Debug>(field: &str, actual: T, expected: T) -> Outcome {
    if actual == expected {
        Ok(())
    } else {
        Err(format!("{field} is {actual:?}, expected {expected:?}"))
    }
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Kind {
    Anonymous,
    Remembered,
    Full,
    Impersonating,
}

impl Kind {
    pub(crate) fn token(self, roles: Vec<String>) -> Token {
        self.token_of(Account {
            name: "user".to_owned(),
            roles,
        })
    }

    pub(crate) fn token_of(self, user: impl assize::User) -> Token {
        match self {
            Self::Anonymous => Token::anonymous(),
            Self::Remembered => Token::remembered(user),
            Self::Full => Token::authenticated(user),
            Self::Impersonating => assize_tests::login("admin", &[]).impersonate(user),
        }
    }
}
