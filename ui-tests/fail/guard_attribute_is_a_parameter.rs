use assize::prelude::*;

#[is_granted(action)]
fn act(action: &str) -> Result<(), AccessDenied> {
    Ok(())
}

fn main() {}
