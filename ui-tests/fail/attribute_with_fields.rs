use assize::prelude::*;

#[derive(Attribute)]
enum Action {
    Edit(u64),
}

fn main() {}
