use assize::prelude::*;

#[voter(fallback, veto)]
struct Permissions;

fn main() {}
