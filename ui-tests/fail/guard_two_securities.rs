use assize::prelude::*;

#[is_granted("ROLE_ADMIN")]
fn purge(mine: &Security, theirs: &Security) -> Result<(), AccessDenied> {
    Ok(())
}

fn main() {}
