#[derive(assize::Subject)]
#[subject(table = "posts")]
struct Post {
    author_id: i64,
    title: String,
}

fn main() {
    let _ = Post::AUTHOR_ID.eq("7");
}
