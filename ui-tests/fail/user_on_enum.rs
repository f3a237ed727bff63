use assize::prelude::*;

#[derive(User)]
enum Account {
    Guest,
}

fn main() {}
