use assize::prelude::*;

#[derive(Subject)]
struct Post;

#[is_granted("EDIT", subject = article)]
fn edit(post: &Post) -> Result<(), AccessDenied> {
    Ok(())
}

fn main() {}
