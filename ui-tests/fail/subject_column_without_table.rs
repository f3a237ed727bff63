#[derive(assize::Subject)]
struct Post {
    #[subject(column = "author_id")]
    author: i64,
}

fn main() {}
