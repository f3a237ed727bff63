//! Agreement with Symfony: one test for each file of `vectors/`.

mod access_control;
mod authorization;
mod expressions;
mod passwords;
mod vectors;

#[test]
fn strategies() {
    vectors::check("strategies", authorization::strategy);
}

#[test]
fn roles() {
    vectors::check("roles", authorization::role);
}

#[test]
fn trust() {
    vectors::check("trust", authorization::trust);
}

#[test]
fn passwords() {
    // We migrate Argon2i to Argon2id, and refuse to build a chain that would never be tried.
    let left_out = ["argon2_variant_ignored", "ignored_migrate_from"];
    vectors::check_except("passwords", &left_out, passwords::password);
}

#[test]
fn access_control() {
    // Our patterns match characters, and PUBLIC_ACCESS grants beside other attributes too.
    let left_out = ["byte_regex", "public_access_alone"];
    vectors::check_except("access_control", &left_out, access_control::request);
}

#[test]
fn expressions() {
    vectors::check("expressions", expressions::expression);
}
