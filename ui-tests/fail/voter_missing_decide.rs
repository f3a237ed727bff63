use assize::prelude::*;

#[voter(prefix = "PLAN_")]
struct PostVoter;

fn main() {}
