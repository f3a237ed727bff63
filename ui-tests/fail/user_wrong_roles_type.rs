use assize::prelude::*;

#[derive(User)]
struct Account {
    #[user(identifier)]
    name: String,
    #[user(roles)]
    roles: Vec<u8>,
}

fn main() {}
