use assize::prelude::*;

#[derive(Subject)]
struct Post;

#[voter(type_attrs = ["CREATE"], subject = Post)]
struct PostVoter;

impl PostVoter {
    fn can_create(&self, _: &dyn User, _: &Post) -> bool {
        true
    }
}

fn main() {}
