use assize::Subject;
use assize_macros::Granted;

#[derive(Subject)]
struct Post;

#[derive(Granted)]
#[granted("EDIT", hide, hide_unless = "VIEW")]
struct Editable(Post);

fn main() {}
