use assize::prelude::*;

#[voter(prefix = "")]
struct PostVoter;

fn main() {}
