use assize::prelude::*;

#[derive(Subject)]
struct Post;

#[is_granted(any())]
fn edit(post: &Post) -> Result<(), AccessDenied> {
    Ok(())
}

fn main() {}
