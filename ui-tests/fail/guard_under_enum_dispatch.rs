use assize::prelude::*;

#[enum_dispatch::enum_dispatch]
trait Purge {
    #[is_granted("PURGE", subject = table)]
    fn purge(&self, table: &()) -> Result<(), AccessDenied> {
        Ok(())
    }
}

struct Records;

impl Purge for Records {}

#[enum_dispatch::enum_dispatch(Purge)]
enum Store {
    Records,
}

fn main() {}
