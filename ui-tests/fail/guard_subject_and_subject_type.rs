use assize::prelude::*;

#[derive(Subject)]
struct Post;

#[is_granted("CREATE", subject = post, subject_type = Post)]
fn create(post: &Post) -> Result<(), AccessDenied> {
    Ok(())
}

fn main() {}
