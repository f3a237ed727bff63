use assize::prelude::*;

#[voter(any)]
struct PostVoter {
    #[voter(skip)]
    limit: u8,
}

fn main() {}
