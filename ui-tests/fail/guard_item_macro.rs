use assize::prelude::*;

struct Vault;

macro_rules! accessors {
    () => {
        fn open() {}
    };
}

#[is_granted("ROLE_ADMIN")]
impl Vault {
    accessors!();
}

fn main() {}
