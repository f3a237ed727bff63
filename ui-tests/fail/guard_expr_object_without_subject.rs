use assize::prelude::*;

#[is_granted(expr = "object.owner == user.id")]
fn edit() -> Result<(), AccessDenied> {
    Ok(())
}

fn main() {}
