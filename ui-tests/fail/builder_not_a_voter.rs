use assize::prelude::*;

struct PostVoter;

fn main() {
    let _ = Authorizer::manual().voter(PostVoter);
}
