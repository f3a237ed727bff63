use assize::prelude::*;

#[derive(Subject)]
struct Post;

trait Tenanted {}

#[voter(attrs = ["VIEW"], subject = dyn Tenanted)]
struct TenantVoter;

impl TenantVoter {
    fn can_view(&self, _: &dyn User, _: &Post) -> bool {
        true
    }
}

fn main() {}
