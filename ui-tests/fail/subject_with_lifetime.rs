use assize::prelude::*;

#[derive(Subject)]
struct Post<'a>(&'a str);

fn main() {}
