#[derive(assize::Subject)]
#[subject(table = "folders")]
struct Folder {
    #[subject(key)]
    id: Option<i64>,
}

fn main() {}
