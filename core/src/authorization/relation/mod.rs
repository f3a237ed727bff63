//! Permissions that follow references between tables.
//!
//! A voter's [`Relation`] is a formula. The engine gathers the formulas that one question leads to
//! into a `Model`. For one user, that becomes a `Plan`, which a `Database` answers.

mod cycle;
mod database;
mod definition;
mod model;
mod names;
mod plan;
mod planner;

pub use definition::Relation;
pub(crate) use {
    cycle::{Cycle, Hop},
    database::{Check, Database, Remembered, Row, Shape},
    definition::{Definition, Part, Permission},
    model::Model,
    names::{THE_USER, key_text, row_name},
    plan::{Atom, Condition, Plan, Remainder, Set, SetId, Start},
    planner::Asker,
};
