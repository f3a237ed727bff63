use assize::prelude::*;

#[derive(Subject)]
struct Post;

#[is_granted("EDIT", subject = post)]
fn edit(post: Option<Post>) -> Result<(), AccessDenied> {
    Ok(())
}

fn main() {}
