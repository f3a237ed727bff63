use assize::prelude::*;

type Auth = Security;

#[is_granted("ROLE_ADMIN")]
fn wipe(_auth: &Auth) -> Result<(), AccessDenied> {
    Ok(())
}

fn main() {}
