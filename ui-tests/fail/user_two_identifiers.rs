use assize::prelude::*;

#[derive(User)]
struct Account {
    #[user(identifier)]
    name: String,
    #[user(identifier)]
    email: String,
}

fn main() {}
