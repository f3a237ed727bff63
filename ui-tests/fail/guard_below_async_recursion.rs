use assize::prelude::*;

#[async_recursion::async_recursion]
#[is_granted("ROLE_ADMIN")]
async fn purge() -> Result<(), AccessDenied> {
    purge().await
}

fn main() {}
