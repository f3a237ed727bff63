use assize::prelude::*;

#[voter(attrs = ["VIEW", "EDIT"], decide)]
struct PostVoter;

fn main() {}
