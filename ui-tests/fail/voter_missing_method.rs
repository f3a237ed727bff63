use assize::prelude::*;

#[derive(User)]
struct Account(#[user(identifier)] String);

#[derive(Subject)]
struct Post;

#[voter(attrs = ["VIEW", "EDIT"], subject = Post)]
struct PostVoter;

impl PostVoter {
    fn can_view(&self, _: &Account, _: &Post) -> bool {
        true
    }
}

fn main() {}
