use assize::prelude::*;

#[voter(attrs = ["VIEW", "VIEW"])]
struct PostVoter;

fn main() {}
