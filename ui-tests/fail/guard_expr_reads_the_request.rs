use assize::prelude::*;

#[is_granted(expr = "request.secure")]
fn edit() -> Result<(), AccessDenied> {
    Ok(())
}

fn main() {}
