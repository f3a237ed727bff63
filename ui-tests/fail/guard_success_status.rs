use assize::prelude::*;

#[derive(Subject)]
struct Post;

#[is_granted("EDIT", status = 200)]
fn edit(post: &Post) -> Result<(), AccessDenied> {
    Ok(())
}

fn main() {}
