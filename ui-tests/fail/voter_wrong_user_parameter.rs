use assize::prelude::*;

#[derive(Subject)]
struct Post;

#[voter(attrs = ["EDIT"], subject = Post)]
struct PostVoter;

impl PostVoter {
    fn can_edit(&self, _: &String, _: &Post) -> bool {
        true
    }
}

fn main() {}
