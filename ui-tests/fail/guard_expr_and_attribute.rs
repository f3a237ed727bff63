use assize::prelude::*;

#[is_granted("EDIT", expr = "user")]
fn edit() -> Result<(), AccessDenied> {
    Ok(())
}

fn main() {}
