//! The `assize` command, as a user runs it.

#![cfg(feature = "cli")]
#![allow(clippy::restriction, reason = "a test fails by panicking")]

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use assize::authentication::MemoryUser;
use assize::password::Hashers;

const FILE: &str = "\
security:
    role_hierarchy: { ROLE_OWNER: ROLE_ADMIN }
    providers:
        users: { memory: { users: { admin: { password: '%hash%' } } } }
    firewalls:
        main: { form_login: { login_path: app_login } }
    access_control:
        - { path: ^/admin, roles: ROLE_ADMIN }
        - { path: ^/admin/logs, roles: ROLE_OWNER }
        - { path: ^/premium, roles: SUBSCRIPTION_GOLD }
        - { path: ^/pay, requires_channel: https }
when@test:
    security: { deny_unmatched: true }
";

/// The exit status, and both outputs.
fn assize(folder: &Path, arguments: &str, input: &str) -> (i32, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_assize"));
    command
        .args(arguments.split(' '))
        .current_dir(folder)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child
        .stdin
        .take()
        .unwrap()
        .write_all(input.as_bytes())
        .unwrap();
    let output = child.wait_with_output().unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
    )
}

#[test]
fn commands_print_their_result_and_exit_as_documented() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("s.yaml"), FILE).unwrap();
    for (arguments, status, part) in [
        (
            "check s.yaml",
            1,
            "s.yaml:4:56: there is no parameter \"hash\"",
        ),
        ("check missing.yaml", 1, "missing.yaml cannot be read"),
        (
            "check s.yaml --param hash=hunter2",
            0,
            "admin.password: \"********\"\n",
        ),
        (
            "check s.yaml --param hash=x",
            0,
            "must bind:\n  route app_login\n",
        ),
        (
            "check s.yaml --param hash=x",
            0,
            "warning: s.yaml:9:11: this rule can never match",
        ),
        (
            "check s.yaml --param hash=x --env test",
            0,
            "deny_unmatched: true",
        ),
        (
            "explain s.yaml GET /admin --param hash=x",
            0,
            "firewall: main\nrule:     path ^/admin: ROLE_ADMIN (s.yaml:8)\nverdict:  denied; the guest",
        ),
        (
            "explain s.yaml get /admin --param hash=x --role ROLE_OWNER",
            0,
            "verdict:  granted",
        ),
        (
            "explain s.yaml GET /premium --param hash=x --role ROLE_USER",
            0,
            "depends on the application's voters",
        ),
        (
            "explain s.yaml GET /pay --param hash=x",
            0,
            "redirected to https",
        ),
        (
            "explain s.yaml GET https://example.com/pay --param hash=x",
            0,
            "verdict:  granted",
        ),
        (
            "explain s.yaml GET /a/../admin --param hash=x",
            0,
            "refused with 400",
        ),
        ("reference", 0, "check_path: /login_check"),
        ("hash-password", 1, "the password is empty"),
        (
            "make voter Post --attrs VIEW,post.edit",
            0,
            "Wrote src/post_voter.rs",
        ),
        ("make voter Post --attrs DELETE", 1, "exists already"),
        ("make voter Page --attrs VIEW,view", 1, "is repeated"),
        ("make voter ../Post", 2, "write a type's name"),
        ("make voter Visit", 0, "has no Cargo.toml"),
        ("make authenticator Visit", 2, "needs this name"),
        ("make user String", 2, "needs this name"),
        (
            "make user Type",
            0,
            "#[path = \"type.rs\"]\npub mod app_type;",
        ),
        (
            "make user --output src/my-user.rs",
            0,
            "pub mod app_account;",
        ),
        ("make authenticator JWTLogin", 0, "Wrote src/jwt_login.rs"),
        ("make registration-form", 0, "fn main"),
        ("make login-form", 0, "fn main"),
    ] {
        let (code, output) = assize(folder.path(), arguments, "");
        assert!(
            code == status && output.contains(part) && !output.contains("hunter2"),
            "{arguments}: {code}\n{output}"
        );
    }
    assert!(
        std::fs::read_to_string(folder.path().join("src/post_voter.rs"))
            .unwrap()
            .contains("fn can_post_edit")
    );
}

#[test]
fn each_maker_names_the_dependencies_and_the_lines_to_add() {
    for (maker, parts) in [
        (
            "voter Post",
            ["no further dependency", "pub mod post_voter;"],
        ),
        (
            "user",
            ["--features authentication\n", "(account::AccountProvider)"],
        ),
        (
            "authenticator Key --output src/keys/mod.rs",
            ["cargo add assize --features http\n", "(keys::Key)"],
        ),
        (
            "login-form",
            ["cargo add assize-accounts", "INSERT INTO accounts"],
        ),
        ("registration-form", [".registration(", "AuditMode::Strict"]),
        (
            "registration-form --verify-email",
            [".registration(", "Wrote src/security.rs"],
        ),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let manifest = "[dependencies]\nassize = { path = '../assize' }\n";
        std::fs::write(folder.path().join("Cargo.toml"), manifest).unwrap();
        let (code, output) = assize(folder.path(), &format!("make {maker}"), "");
        let has_all = parts.iter().all(|part| output.contains(part));
        assert!(code == 0 && has_all, "{maker}: {code}\n{output}");
    }
    let (_, output) = assize(tempfile::tempdir().unwrap().path(), "make voter Post", "");
    assert!(output.contains("cargo add assize --git "), "{output}");
}

#[test]
fn a_maker_writes_all_of_its_files_or_none() {
    for (own, reason) in [
        ("src/accounts.sql", "exists already"),
        ("src", "cannot be written"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let own = folder.path().join(own);
        std::fs::create_dir_all(own.parent().unwrap()).unwrap();
        std::fs::write(&own, "mine").unwrap();
        let (code, output) = assize(folder.path(), "make registration-form", "");
        assert!(code == 1 && output.contains(reason), "{output}");
        assert_eq!(std::fs::read_to_string(own).unwrap(), "mine");
        assert!(!folder.path().join("src/security.rs").exists());
    }
}

#[tokio::test]
async fn a_piped_password_is_hashed_without_its_line_end() {
    let (_, hash) = assize(Path::new("."), "hash-password", " open sesame\r\n");
    let user = MemoryUser::new("user").with_password_hash(hash.trim_end());
    assert!(
        Hashers::builder()
            .build()
            .unwrap()
            .verify(&user, " open sesame")
            .await
            .unwrap()
    );
}

#[cfg(unix)]
#[test]
fn a_variable_that_is_not_text_does_not_fall_back_to_its_default() {
    use std::os::unix::ffi::OsStrExt;

    let file = tempfile::NamedTempFile::new().unwrap();
    let yaml = "parameters: { env(WHO): PUBLIC_ACCESS }\nsecurity: { access_control: [{ roles: '%env(WHO)%' }] }";
    std::fs::write(&file, yaml).unwrap();
    let output = Command::new(env!("CARGO_BIN_EXE_assize"))
        .arg("check")
        .arg(file.path())
        .env("WHO", std::ffi::OsStr::from_bytes(b"ROLE_\xe9"))
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(
        String::from_utf8(output.stderr)
            .unwrap()
            .contains("\"WHO\" is not UTF-8")
    );
}
