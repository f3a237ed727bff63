use assize::prelude::*;

#[is_granted("ROLE_ADMIN")]
fn purge() -> bool {
    true
}

fn main() {}
