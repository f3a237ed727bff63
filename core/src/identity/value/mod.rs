//! The fields of a user or a subject, as an expression sees them.

mod members;
mod reader;
mod secrets;

use std::borrow::Cow;

pub(crate) use reader::{Extent, MOST_VALUES};
pub use reader::{ReadError, Reading};
use secrets::SecretText;

#[derive(Clone, Debug, PartialEq)]
#[doc(hidden)]
pub enum Value {
    Null,
    Bool(bool),
    Integer(i128),
    /// Any other number, as its shortest decimal text. So `0.1_f32` is 0.1.
    Real(String),
    String(String),
    /// The text of a value that is not a string, such as a time, a decimal or an enum's variant.
    Formatted(String),
    List(Vec<Self>),
    /// A list whose order means nothing.
    Set(Vec<Self>),
    Object(Box<Object>),
    /// A value that expressions must not read. `None` if it is hidden because of its field's name,
    /// whatever it holds.
    Secret(Option<SecretText>),
    /// A field that serde left out of this value, and that others of its type may have.
    Skipped,
}

#[derive(Clone, Debug, Default, PartialEq)]
#[doc(hidden)]
pub struct Object {
    /// `None` for a map.
    pub(crate) type_name: Option<&'static str>,
    /// Whether its one field is the variant of an enum.
    pub(crate) is_variant: bool,
    pub(crate) fields: std::collections::BTreeMap<Cow<'static, str>, Value>,
}

impl Value {
    pub(crate) fn kind(&self) -> &'static str {
        match self {
            Self::Null | Self::Skipped => "null",
            Self::Bool(_) => "a boolean",
            Self::Integer(_) | Self::Real(_) => "a number",
            Self::String(_) | Self::Formatted(_) => "a string",
            Self::List(_) | Self::Set(_) => "a list",
            Self::Object(_) => "an object",
            Self::Secret(_) => "a secret",
        }
    }

    pub(crate) fn text(&self) -> Option<&str> {
        match self {
            Self::String(text) | Self::Formatted(text) => Some(text),
            _ => None,
        }
    }

    pub(crate) fn items(&self) -> Option<&[Self]> {
        match self {
            Self::List(items) | Self::Set(items) => Some(items),
            _ => None,
        }
    }

    pub(crate) fn list_of(texts: Vec<String>) -> Self {
        Self::List(texts.into_iter().map(Self::String).collect())
    }

    fn index(&self) -> Option<usize> {
        match self {
            Self::Integer(index) => usize::try_from(*index).ok(),
            _ => None,
        }
    }

    fn is_readable(&self) -> bool {
        !matches!(self, Self::Secret(_) | Self::Skipped)
    }

    pub(crate) fn into_member(self, key: &Self) -> Result<Self, ReadError> {
        let kind = self.kind();
        let member = match self {
            Self::List(items) | Self::Set(items) => {
                key.index().and_then(|index| items.into_iter().nth(index))
            }
            Self::Object(mut object) => key.text().and_then(|name| object.fields.remove(name)),
            _ => None,
        };
        member
            .filter(Self::is_readable)
            .ok_or_else(|| ReadError::missing(kind, key))
    }
}
