use assize::prelude::*;

#[deny(unused_must_use)]
pub async fn purge(security: &Security) {
    security.is_granted_async("ROLE_ADMIN", &()).await;
}

fn main() {}
