use assize::Subject;

#[derive(Subject)]
enum Contact {
    Email(#[subject(read = "SEE_EMAIL")] String),
}

fn main() {}
