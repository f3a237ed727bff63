use assize::prelude::*;

#[derive(Subject)]
struct Post;

#[voter(attrs = ["EDIT"], subjekt = Post)]
struct PostVoter;

fn main() {
    let _ = Authorizer::manual().voter(PostVoter);
    let _ = PostVoter::EDIT;
}
