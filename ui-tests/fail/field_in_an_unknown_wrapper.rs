use assize::prelude::*;

#[derive(Subject, Clone)]
struct Profile {
    #[subject(read = "SEE_EMAIL")]
    email: Option<String>,
}

struct Wrapper(Profile);

#[derive(Subject)]
#[subject(guarded)]
struct Post {
    authors: Vec<Wrapper>,
}

fn main() {}
