use assize::prelude::*;

#[derive(User)]
struct Account(#[user(identifier)] String);

#[voter(any)]
struct PostVoter;

impl PostVoter {
    fn decide(&self, _: Option<&Account>) -> bool {
        true
    }
}

fn main() {}
