use assize::prelude::*;

#[derive(Subject)]
struct Post;

#[voter(any, veto, types = [Post])]
struct SameTenant;

fn main() {}
