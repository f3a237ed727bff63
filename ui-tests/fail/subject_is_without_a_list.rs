use assize::prelude::*;

#[derive(Subject)]
#[subject(is = Tenanted)]
struct Post;

fn main() {}
