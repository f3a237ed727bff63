//! Why a voter voted as it did.

use std::any::Any;
use std::borrow::Cow;
use std::fmt;
use std::ops::Deref;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

#[derive(Clone)]
pub(crate) enum Reason {
    Text(Cow<'static, str>),
    Typed(Arc<Typed>),
}

/// A value of the application's own type, with its text.
pub(crate) struct Typed {
    text: String,
    /// assize never mutates the value, so a panic in assize cannot leave it half changed.
    value: AssertUnwindSafe<Box<dyn Any + Send + Sync>>,
}

impl Reason {
    pub(crate) fn typed(value: impl fmt::Display + Any + Send + Sync) -> Self {
        Self::Typed(Arc::new(Typed {
            text: value.to_string(),
            value: AssertUnwindSafe(Box::new(value)),
        }))
    }

    pub(crate) fn value(&self) -> Option<&dyn Any> {
        match self {
            Self::Text(_) => None,
            Self::Typed(typed) => Some(&*typed.value.0),
        }
    }
}

impl From<&'static str> for Reason {
    fn from(text: &'static str) -> Self {
        Self::Text(text.into())
    }
}

impl Deref for Reason {
    type Target = str;

    fn deref(&self) -> &str {
        match self {
            Self::Text(text) => text,
            Self::Typed(typed) => &typed.text,
        }
    }
}

/// A value need not be `Eq`, so its type and its text stand for it.
impl PartialEq for Reason {
    fn eq(&self, other: &Self) -> bool {
        let type_of = |reason: &Self| reason.value().map(<dyn Any>::type_id);
        **self == **other && type_of(self) == type_of(other)
    }
}

impl Eq for Reason {}

impl fmt::Debug for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&**self, f)
    }
}
