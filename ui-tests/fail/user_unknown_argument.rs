use assize::prelude::*;

#[derive(User)]
struct Account {
    #[user(identifier)]
    name: String,
    #[user(role)]
    roles: Vec<String>,
}

fn main() {}
