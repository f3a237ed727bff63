use assize::prelude::*;

#[is_granted("ROLE_ADMIN")]
fn count() -> Result<u8, AccessDenied> {
    Ok("one")
}

fn main() {}
