use assize::prelude::*;

#[voter(type_attrs = ["CREATE"])]
struct PostVoter;

fn main() {}
