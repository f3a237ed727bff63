use assize::prelude::*;

#[derive(User)]
struct Account {
    name: String,
}

fn main() {
    let _ = Token::authenticated(Account {
        name: String::new(),
    });
}
