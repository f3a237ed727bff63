//! Names of attributes and roles, and the map that finds them.

mod attribute;
mod map;
mod short_text;
mod subject_type;
mod text;

pub use attribute::Attribute;
pub(crate) use attribute::names;
pub(crate) use map::{Ends, Key, NameMap};
pub(crate) use short_text::ShortText;
pub(crate) use subject_type::{SubjectType, mentions};
#[cfg(feature = "yaml")]
pub(crate) use text::mistyped;
#[cfg(feature = "expression")]
pub(crate) use text::nearest;
#[cfg(any(feature = "console", feature = "testing"))]
pub(crate) use text::table;
pub(crate) use text::{Quoted, nearest_attribute, short_type_name};
