use assize::prelude::*;

#[is_granted("ROLE_ADMIN")]
async fn purge() -> Result<(), std::fmt::Error> {
    Ok(())
}

fn main() {}
