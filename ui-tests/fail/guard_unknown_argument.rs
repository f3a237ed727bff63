use assize::prelude::*;

#[derive(Subject)]
struct Post;

#[is_granted("EDIT", subjet = post)]
fn edit(post: &Post) -> Result<(), AccessDenied> {
    Ok(())
}

fn main() {
    let _ = edit(&Post);
}
