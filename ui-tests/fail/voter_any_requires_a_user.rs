use assize::prelude::*;

#[derive(User)]
struct Account(#[user(identifier)] String);

#[voter(any, veto)]
struct PostVoter;

impl PostVoter {
    fn decide(&self, _: &Account) -> bool {
        true
    }
}

fn main() {}
