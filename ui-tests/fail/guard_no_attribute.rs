use assize::prelude::*;

#[derive(Subject)]
struct Post;

#[is_granted(subject = post)]
fn edit(post: &Post) -> Result<(), AccessDenied> {
    Ok(())
}

fn main() {}
