use assize::prelude::*;

#[derive(Subject)]
struct Post;

#[voter(attrs = ["EDIT"], subject = Box<Post>)]
struct PostVoter;

fn main() {}
