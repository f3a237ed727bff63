//! What 100 voters and 100 guards add to a user's `cargo check` and release binary.
//!
//! Builds one program twice: with the macros, and with the same rules called directly.

use std::error::Error;
use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use harness::median;

const COUNT: usize = 100;

fn item(n: usize, with_macros: bool) -> String {
    let (derive, voter, guard, check) = if with_macros {
        (
            "#[derive(Subject)]",
            format!(r#"#[voter(attrs = ["VIEW", "EDIT"], subject = Item{n})]"#),
            r#"#[is_granted("EDIT", subject = item)]"#,
            String::new(),
        )
    } else {
        let check = format!(
            "if !security.user().is_some_and(|user| Voter{n}.can_edit(user, item)) {{
                return security.deny_unless_granted(\"ROLE_ADMIN\", &());
            }}"
        );
        ("", String::new(), "", check)
    };
    format!(
        "{derive} struct Item{n} {{ owner: usize, padding: [u8; {n}] }}
        {voter} struct Voter{n};
        impl Voter{n} {{
            fn can_view(&self, user: Option<&Account>, item: &Item{n}) -> bool {{ user.is_some() || item.owner == {n} }}
            fn can_edit(&self, user: &Account, item: &Item{n}) -> bool {{ user.id == item.owner + {n} }}
        }}
        {guard} #[inline(never)]
        fn edit{n}(security: &Security, item: &mut Item{n}) -> Result<(), AccessDenied> {{
            {check} item.owner += 1; Ok(())
        }}\n"
    )
}

fn program(with_macros: bool) -> String {
    let items: String = (0..COUNT).map(|n| item(n, with_macros)).collect();
    let calls: String = (0..COUNT)
        .map(|n| {
            format!("drop(edit{n}(&security, &mut Item{n} {{ owner: id, padding: [0; {n}] }}));\n")
        })
        .collect();
    format!(
        "#![allow(dead_code)]
        use assize::prelude::*;
        #[derive(User)] struct Account {{ #[user(identifier)] id: usize }}
        {items}
        fn main() {{
            let id = std::env::args().count();
            let security = Authorizer::builder().build().unwrap().security(Token::authenticated(Account {{ id }}));
            drop(std::hint::black_box(security.deny_unless_granted(\"ROLE_USER\", &())));
            {calls}
        }}"
    )
}

fn cargo(folder: &Path, arguments: &[&str]) -> Result<f64, Box<dyn Error>> {
    let start = Instant::now();
    let status = Command::new("cargo")
        .args(arguments)
        .arg("--quiet")
        .env("CARGO_INCREMENTAL", "0")
        .env("CARGO_TARGET_DIR", "target")
        .current_dir(folder)
        .status()?;
    if !status.success() {
        return Err(format!("cargo {arguments:?} failed").into());
    }
    Ok(start.elapsed().as_secs_f64())
}

fn main() -> Result<(), Box<dyn Error>> {
    let benches = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let folder = benches.join("target/footprint");
    fs::create_dir_all(folder.join("src"))?;
    fs::write(
        folder.join("Cargo.toml"),
        r#"workspace = {}
        package = { name = "footprint", edition = "2024" }
        dependencies.assize.path = "../../../core"
        profile.release.strip = true"#,
    )?;

    println!("| program | `cargo check` | stripped release binary |\n| --- | --- | --- |");
    for (name, with_macros) in [("rules called directly", false), ("with the macros", true)] {
        let check = |_| {
            fs::write(folder.join("src/main.rs"), program(with_macros))?;
            cargo(&folder, &["check"])
        };
        let seconds = median((0..7).map(check).collect::<Result<_, _>>()?);
        cargo(&folder, &["build", "--release"])?;
        let bytes = fs::metadata(folder.join("target/release/footprint"))?.len();
        println!("| {name} | {seconds:.2} s | {} KiB |", bytes / 1024);
    }
    Ok(())
}
