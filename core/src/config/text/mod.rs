//! From bytes to a tree of values, with nothing known of security yet.

mod merge;
mod overlay;
mod placeholders;
mod processors;
mod source;
mod tree;

pub(super) use overlay::{Selected, merge_security, select_environment};
pub(super) use placeholders::Resolver;
pub(super) use source::{LARGEST_FILE, Source};
pub(super) use tree::{Fault, Node, Origin, Position, Value};
