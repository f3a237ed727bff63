use assize::prelude::*;

trait Purge {
    fn purge(&self) -> Result<(), AccessDenied> {
        Ok(())
    }
}

struct Records;

#[is_granted("ROLE_ADMIN")]
impl Purge for Records {}

fn main() {}
