use assize::prelude::*;

#[derive(Subject, Clone)]
struct Profile {
    #[subject(read = "SEE_EMAIL")]
    email: Option<String>,
}

#[derive(Subject)]
struct Post {
    author: Profile,
}

fn show(security: &Security, post: Post) {
    let _future = security.redact(post);
}

fn main() {}
