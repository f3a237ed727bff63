use assize::Subject;
use assize_macros::Granted;

#[derive(Subject)]
struct Post;

#[derive(Granted)]
#[granted(hide)]
struct Editable(Post);

fn main() {}
