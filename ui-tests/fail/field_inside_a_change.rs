use assize::prelude::*;

#[derive(Subject, Clone)]
struct Profile {
    #[subject(read = "SEE_EMAIL")]
    email: Option<String>,
}

#[derive(Subject)]
#[subject(guarded)]
struct Post {
    author: Profile,
}

fn edit(security: &Security, old: &Post, new: Post) {
    let _future = security.check_change("EDIT", old, new);
}

fn main() {}
