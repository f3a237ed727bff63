use assize::prelude::*;

#[is_granted("ROLE_ADMIN")]
fn purge(security: std::sync::Arc<Security>) -> Result<(), AccessDenied> {
    Ok(())
}

fn main() {}
