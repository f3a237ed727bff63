use assize::prelude::*;

#[voter(fallback)]
struct Permissions;

impl Permissions {
    fn decide(&self, _: Option<&dyn User>) -> bool {
        true
    }
}

fn main() {}
