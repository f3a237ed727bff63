use assize::prelude::*;

#[derive(Voter)]
struct PostVoter;

fn main() {}
