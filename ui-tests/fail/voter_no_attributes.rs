use assize::prelude::*;

#[derive(Subject)]
struct Post;

#[voter(subject = Post)]
struct PostVoter;

fn main() {}
