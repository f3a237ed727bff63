use assize::prelude::*;

#[is_granted("ROLE_ADMIN")]
fn purge() -> impl Future<Output = Result<(), AccessDenied>> {
    async { Ok(()) }
}

fn main() {}
