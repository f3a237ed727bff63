use assize::prelude::*;

#[is_granted("ROLE_ADMIN")]
struct Vault;

fn main() {
    let _ = Vault;
}
