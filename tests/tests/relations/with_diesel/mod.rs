//! What is special to Diesel. The property tests of rules and of relations run through it too.

mod failures;
pub(crate) mod pool;
mod queries;

diesel::table! { accounts { id -> BigInt } }
diesel::table! { folders { id -> BigInt, parent_id -> Nullable<BigInt>, owner_id -> BigInt } }
diesel::table! { shares (folder_id, team_id) { folder_id -> BigInt, team_id -> BigInt } }
diesel::allow_tables_to_appear_in_same_query!(accounts, folders, shares);
