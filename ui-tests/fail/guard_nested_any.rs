use assize::prelude::*;

#[derive(Subject)]
struct Post;

#[is_granted(any("ROLE_ADMIN", all("VIEW", "EDIT")))]
fn edit(post: &Post) -> Result<(), AccessDenied> {
    Ok(())
}

fn main() {}
