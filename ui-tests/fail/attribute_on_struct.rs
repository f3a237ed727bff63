use assize::prelude::*;

#[derive(Attribute)]
struct Action;

fn main() {}
