//! Names of attributes and roles, and the map that finds them.

mod attribute;
mod map;
mod text;

pub use attribute::Attribute;
pub(crate) use map::NameMap;
pub(crate) use text::{Quoted, nearest, short_type_name};
