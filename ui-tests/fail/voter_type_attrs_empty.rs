use assize::prelude::*;

#[derive(Subject)]
struct Post;

#[voter(type_attrs = [], subject = Post)]
struct PostVoter;

fn main() {}
