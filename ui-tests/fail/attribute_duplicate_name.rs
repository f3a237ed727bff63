use assize::prelude::*;

#[derive(Attribute)]
enum Action {
    Edit,
    #[attribute(name = "EDIT")]
    Change,
}

fn main() {}
