use assize::prelude::*;

#[voter(attrs = ["*"])]
struct PostVoter;

fn main() {}
