//! An attribute together with a subject type.

use std::fmt;

use crate::name::{Quoted, SubjectType};

/// An attribute that will be asked, with its subject type where that is known in advance.
#[derive(Debug)]
pub struct Demand {
    pub(crate) attribute: String,
    pub(crate) subject: Option<&'static SubjectType>,
}

/// An attribute and a subject type as messages show them: `"EDIT" on Post`.
pub(crate) struct Topic<'a>(pub(crate) &'a str, pub(crate) &'static SubjectType);

impl fmt::Display for Topic<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(attribute, subject) = self;
        write!(f, "{}", Quoted(attribute))?;
        if !subject.is::<()>() {
            write!(f, " on {subject}")?;
        }
        Ok(())
    }
}
