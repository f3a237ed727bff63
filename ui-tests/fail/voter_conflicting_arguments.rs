use assize::prelude::*;

#[voter(attrs = ["VIEW"], prefix = "POST_")]
struct PostVoter;

fn main() {}
