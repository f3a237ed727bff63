use assize::prelude::*;

#[voter(attrs = ["EDIT"])]
struct PostVoter<S>(S);

fn main() {}
