use assize::prelude::*;

#[voter(any, veto = false)]
struct PostVoter;

fn main() {}
