//! Agreement with Symfony: one test for each file of `vectors/`.

mod authorization;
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
