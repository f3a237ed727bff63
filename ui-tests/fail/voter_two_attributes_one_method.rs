use assize::prelude::*;

#[voter(attrs = ["post.edit", "POST_EDIT"])]
struct PostVoter;

fn main() {}
