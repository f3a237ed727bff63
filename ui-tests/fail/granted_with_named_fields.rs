use assize::Subject;
use assize_macros::Granted;

#[derive(Subject)]
struct Post;

#[derive(Granted)]
#[granted("EDIT")]
struct Editable {
    post: Post,
}

fn main() {}
