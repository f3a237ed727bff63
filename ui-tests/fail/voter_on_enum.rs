use assize::prelude::*;

#[voter(attrs = ["EDIT"])]
enum PostVoter {
    Strict,
}

fn main() {
    let _ = PostVoter::Strict;
}
