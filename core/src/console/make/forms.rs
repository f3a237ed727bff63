//! Pages that work as they are written. `tests/tests/http/made_forms.rs` compiles and runs them.

use std::path::Path;

use super::plan::{Plan, Step};

macro_rules! text {
    ($($part:literal),+) => {
        include_str!(concat!("../../../makers", $("/", $part),+))
    };
}

macro_rules! made {
    ($maker:literal, $path:literal) => {
        ($path.into(), text!($maker, $path).to_owned())
    };
}

const WEB: [&str; 3] = [
    "axum@0.8",
    "minijinja@3",
    "tokio@1 --features macros,net,rt-multi-thread",
];
const MAIN: &str =
    "In a new crate, this can be all of src/main.rs. Otherwise take the lines that you lack:";

fn fast_hashes() -> Step {
    Step::new(
        "A debug build takes seconds to hash a password, unless the workspace's root Cargo.toml has these lines:",
        "toml",
        "[profile.dev.package]\nargon2.opt-level = 3",
    )
}

pub(super) fn login() -> Plan {
    let wiring = if Path::new("src/registration.rs").exists() {
        Step::new(
            "The src/main.rs that `assize make registration-form` printed uses this form. It has these lines:",
            "rust",
            "mod login;\n.firewall(login::firewall())\n.merge(login::routes())",
        )
    } else {
        Step::new(MAIN, "rust", text!("login-form", "main.rs"))
    };
    Plan {
        files: vec![
            made!("login-form", "src/login.rs"),
            made!("login-form", "templates/login.html"),
        ],
        features: &["axum", "minijinja"],
        dependencies: WEB.into(),
        steps: vec![fast_hashes(), wiring],
    }
}

pub(super) fn registration(verifies_email: bool) -> Plan {
    let mut files = vec![
        made!("registration-form", "src/users.rs"),
        made!("registration-form", "src/form_page.rs"),
    ];
    let mut dependencies = Vec::from(WEB);
    dependencies.extend([
        "serde@1 --features derive",
        "sqlx@0.9 --no-default-features --features derive,json,runtime-tokio,sqlite",
    ]);
    let mut main = text!("registration-form", "main.rs").to_owned();
    if verifies_email {
        files.extend([
            made!("verified-registration-form", "src/registration.rs"),
            made!("verified-registration-form", "templates/register.html"),
        ]);
        dependencies.push("form_urlencoded@1");
        main = main.replace(
            "    let registration = registration::routes(users);\n",
            text!("verified-registration-form", "routes.txt"),
        );
    } else {
        files.extend([
            made!("registration-form", "src/registration.rs"),
            made!("registration-form", "templates/register.html"),
        ]);
    }
    let mut steps = vec![fast_hashes(), Step::new(MAIN, "rust", main)];
    if !Path::new("src/login.rs").exists() {
        let sentence = "Those lines use a login form. If you have none, make it:";
        steps.push(Step::new(sentence, "sh", "assize make login-form"));
    }
    steps.push(Step::new(
        "So that guests find the new page, link to it from templates/login.html:",
        "html",
        r#"<p><a href="{{ path_prefix }}/register">Register</a> if you have no account.</p>"#,
    ));
    Plan {
        files,
        features: &["axum", "minijinja", "sqlite"],
        dependencies,
        steps,
    }
}
