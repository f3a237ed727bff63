use assize::prelude::*;

#[deny(unused_must_use)]
pub async fn purge(cx: &Context<'_>) {
    cx.is_granted_async("ROLE_ADMIN", &()).await;
}

fn main() {}
