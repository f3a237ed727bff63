use assize::prelude::*;

trait Vault {
    #[is_granted("ROLE_ADMIN")]
    fn purge(&self) -> Result<(), AccessDenied>;
}

fn main() {}
