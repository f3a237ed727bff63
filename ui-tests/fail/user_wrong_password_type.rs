#[derive(assize::User)]
struct Account {
    #[user(identifier)]
    name: String,
    #[user(password)]
    password: Vec<u8>,
}

fn main() {}
