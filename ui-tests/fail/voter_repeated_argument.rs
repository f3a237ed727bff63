use assize::prelude::*;

#[voter(attrs = ["VIEW"], attrs = ["EDIT"])]
struct PostVoter;

fn main() {}
