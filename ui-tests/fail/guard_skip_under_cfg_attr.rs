use assize::prelude::*;

struct Records;

#[is_granted("ROLE_ADMIN")]
impl Records {
    #[cfg_attr(all(), is_granted(skip))]
    fn count(&self) -> Result<(), AccessDenied> {
        Ok(())
    }
}

fn main() {}
