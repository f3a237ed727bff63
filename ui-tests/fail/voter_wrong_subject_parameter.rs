use assize::prelude::*;

#[derive(User)]
struct Account(#[user(identifier)] String);

#[derive(Subject)]
struct Post;

#[derive(Subject)]
struct Comment;

#[voter(attrs = ["EDIT"], subject = Post)]
struct PostVoter;

impl PostVoter {
    fn can_edit(&self, _: &Account, _: &Comment) -> bool {
        true
    }
}

fn main() {}
