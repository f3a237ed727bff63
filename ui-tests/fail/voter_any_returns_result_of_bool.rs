use assize::prelude::*;

#[derive(User)]
struct Account(#[user(identifier)] String);

#[voter(any)]
struct PostVoter;

impl PostVoter {
    async fn decide(&self, _: Option<&Account>) -> Result<bool, String> {
        Ok(true)
    }
}

fn main() {}
