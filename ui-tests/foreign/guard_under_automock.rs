use assize::prelude::*;

#[mockall::automock]
trait Purge {
    #[is_granted("ROLE_ADMIN")]
    fn purge(&self) -> Result<(), AccessDenied> {
        Ok(())
    }
}

fn main() {}
