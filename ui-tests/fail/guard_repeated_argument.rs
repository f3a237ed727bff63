use assize::prelude::*;

#[derive(Subject)]
struct Post;

#[is_granted("EDIT", status = 403, status = 404)]
fn edit(post: &Post) -> Result<(), AccessDenied> {
    Ok(())
}

fn main() {}
