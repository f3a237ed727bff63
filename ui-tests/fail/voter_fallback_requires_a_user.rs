use assize::prelude::*;

#[voter(fallback)]
struct Permissions;

impl Permissions {
    fn decide(&self, _: &dyn User) -> Vote {
        Vote::abstain()
    }
}

fn main() {}
