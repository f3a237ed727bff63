use assize::prelude::*;

#[voter(attrs = "VIEW")]
struct PostVoter;

fn main() {}
