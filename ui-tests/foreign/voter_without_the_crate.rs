use assize::voter;

#[voter(attrs = ["VIEW"], crate = missing)]
struct PostVoter;

fn main() {}
