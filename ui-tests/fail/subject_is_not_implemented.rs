use assize::prelude::*;

trait Tenanted {}

#[derive(Subject)]
#[subject(is(Tenanted))]
struct Post;

fn main() {}
