use assize::prelude::*;

struct Records;

#[is_granted("ROLE_ADMIN")]
impl Records {
    fn flush(&self) {}
}

fn main() {}
