use assize::prelude::*;

#[derive(User)]
struct Account(#[user(identifier)] String);

#[derive(Subject)]
struct Post;

#[voter(attrs = ["EDIT"], subject = Post)]
struct PostVoter;

impl PostVoter {
    fn can_edit(&self, _: &Account, _: &Post) -> Option<bool> {
        None
    }
}

fn main() {}
