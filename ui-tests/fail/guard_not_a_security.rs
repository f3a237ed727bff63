use assize::prelude::*;

#[is_granted("ROLE_ADMIN", security = token)]
fn purge(token: &Token) -> Result<(), AccessDenied> {
    Ok(())
}

fn main() {}
