use assize::prelude::*;

struct Post;

fn check(security: &Security, post: &Post) -> bool {
    security.is_granted("EDIT", post)
}

fn main() {}
