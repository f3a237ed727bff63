use assize::prelude::*;

pub fn purge() {}

#[is_granted("ROLE_ADMIN")]
pub mod admin {
    pub use super::purge;
}

fn main() {}
