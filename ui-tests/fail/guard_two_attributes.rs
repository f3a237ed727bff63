use assize::prelude::*;

#[derive(Subject)]
struct Post;

#[is_granted("VIEW", "EDIT")]
fn edit(post: &Post) -> Result<(), AccessDenied> {
    Ok(())
}

fn main() {}
