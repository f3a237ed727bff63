use assize::prelude::*;

#[is_granted(expr = "user")]
fn edit() -> Result<(), AccessDenied> {
    Ok(())
}

fn main() {}
