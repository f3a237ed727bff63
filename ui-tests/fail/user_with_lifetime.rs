use assize::prelude::*;

#[derive(User)]
struct Account<'a> {
    #[user(identifier)]
    name: &'a str,
}

fn main() {}
