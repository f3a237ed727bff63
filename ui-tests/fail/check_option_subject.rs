use assize::prelude::*;

#[derive(Subject)]
struct Post;

fn check(security: &Security, post: Option<Post>) -> bool {
    security.is_granted("EDIT", &post)
}

fn main() {}
