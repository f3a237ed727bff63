use assize::prelude::*;

#[is_granted("ROLE_ADMIN")]
const fn purge() -> Result<(), AccessDenied> {
    Ok(())
}

fn main() {}
