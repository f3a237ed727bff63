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

fn check(security: &Security, comment: &Comment) -> bool {
    security.is_granted(PostVoter::EDIT, comment)
}

fn main() {}
