use assize::Relation;

#[derive(assize::User, assize::Subject)]
#[subject(table = "accounts")]
struct Account {
    #[user(identifier)]
    name: String,
}

#[derive(assize::Subject)]
#[subject(table = "folders")]
struct Folder {
    id: i64,
    owner: String,
}

fn main() {
    let _: Relation<Folder> = Relation::user(Account::NAME, Account::NAME);
}
