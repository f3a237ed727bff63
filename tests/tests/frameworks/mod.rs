//! What the examples, which are tested over real connections, do not show.

mod actix;
mod actix_firewalls;
mod actix_paths;
mod grpc;

use assize::prelude::*;

#[voter(attrs = ["FAIL", "SECRET"])]
struct Strict;

impl Strict {
    fn can_fail(&self, _: Option<&dyn User>) -> std::io::Result<bool> {
        Err(std::io::Error::other("private error"))
    }

    fn can_secret(&self, _: Option<&dyn User>) -> Vote {
        Vote::deny().because("private reason")
    }
}

fn authorizer() -> Authorizer {
    Authorizer::builder().build().unwrap()
}
