use assize::prelude::*;

#[voter(any, manual)]
struct PostVoter {
    #[voter(default)]
    limit: u8,
}

fn main() {}
