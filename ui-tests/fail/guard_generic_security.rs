use assize::prelude::*;

#[is_granted("ROLE_ADMIN")]
fn wipe<S: std::borrow::Borrow<Security>>(_security: S) -> Result<(), AccessDenied> {
    Ok(())
}

fn main() {}
