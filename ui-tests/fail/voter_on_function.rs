use assize::prelude::*;

#[voter(attrs = ["EDIT"])]
fn can_edit() -> bool {
    true
}

fn main() {
    can_edit();
}
