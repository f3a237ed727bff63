use assize::prelude::*;

#[derive(Subject)]
struct Post;

#[derive(Subject)]
struct Comment;

#[voter(attrs = ["EDIT"], subject = Post)]
struct PostVoter;

impl PostVoter {
    fn can_edit(&self, _: &dyn User) -> bool {
        true
    }
}

#[is_granted(PostVoter::EDIT, subject = comment)]
fn edit(comment: &Comment) -> Result<(), AccessDenied> {
    Ok(())
}

fn main() {}
