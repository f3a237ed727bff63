use assize::prelude::*;

#[is_granted(skip)]
fn purge() {}

fn main() {}
