//! The tutorial's set-up of the account pages. `tests/packaging.sh` builds and runs it.

use super::plan::{Plan, Step};

const MAIN: &str = include_str!("../../../makers/accounts/main.rs.txt");
const REGISTRATION: &str = "        .registration(assize_accounts::Registration::new())\n";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Newcomers {
    Register,
    AreAddedByHand,
}

pub(super) fn accounts(newcomers: Newcomers) -> Plan {
    let main = match newcomers {
        Newcomers::Register => MAIN.to_owned(),
        Newcomers::AreAddedByHand => MAIN.replace(REGISTRATION, ""),
    };
    let mut steps = vec![
        Step::new(
            "A debug build takes seconds to hash a password, unless the workspace's root Cargo.toml has these lines:",
            "toml",
            "[profile.dev.package]\nargon2.opt-level = 3",
        ),
        Step::new(
            "In a new crate, this can be all of src/main.rs. Otherwise take the lines that you lack:",
            "rust",
            main,
        ),
    ];
    if newcomers == Newcomers::AreAddedByHand {
        steps.push(Step::new(
            "Once the program has made site.db, add a user to it, with a hash from `assize hash-password`:",
            "sql",
            "INSERT INTO accounts (name, email, password_hash) VALUES ('admin', 'admin@example.com', 'HASH');",
        ));
    }
    let files = [
        (
            "src/security.rs",
            include_str!("../../../makers/accounts/security.rs"),
        ),
        (
            "src/accounts.sql",
            include_str!("../../../makers/accounts/accounts.sql"),
        ),
    ];
    Plan {
        files: files
            .map(|(path, text)| (path.into(), text.to_owned()))
            .into(),
        keeps_identical_files: true,
        features: &["axum", "sqlite"],
        dependencies: vec![
            "assize-accounts --git URL_OF_ITS_REPOSITORY",
            "axum@0.8",
            "sqlx@0.9 --no-default-features --features derive,json,runtime-tokio,sqlite",
            "tokio@1 --features macros,net,rt-multi-thread",
        ],
        steps,
    }
}
