use std::error::Error;
use std::fmt;

use crate::identity::value::ReadError;
use crate::name::Quoted;

/// Why a text could not be parsed as an expression. `Display` says where the mistake is.
#[derive(Clone, Debug)]
pub struct SyntaxError {
    message: String,
    column: usize,
    rest: String,
}

impl SyntaxError {
    pub(super) fn new(text: &str, offset: usize, message: impl Into<String>) -> Self {
        let (before, rest) = text.split_at(text.floor_char_boundary(offset));
        Self {
            message: message.into(),
            column: before.chars().count() + 1,
            rest: rest.chars().take(24).collect(),
        }
    }

    /// The position of the fault, in characters from 1.
    pub fn column(&self) -> usize {
        self.column
    }
}

impl fmt::Display for SyntaxError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &*self.rest {
            "" => write!(f, "at the end: {}", self.message),
            rest => write!(
                f,
                "at character {}, {}: {}",
                self.column,
                Quoted(rest),
                self.message
            ),
        }
    }
}

impl Error for SyntaxError {}

/// Why an expression could not be evaluated, such as a missing field or a check that failed. The
/// message never contains the value of a field.
#[derive(Debug)]
pub struct EvaluationError(pub(super) String);

pub(super) type Outcome<T> = Result<T, EvaluationError>;

#[doc(hidden)]
impl From<ReadError> for EvaluationError {
    fn from(error: ReadError) -> Self {
        Self(error.0)
    }
}

impl fmt::Display for EvaluationError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the expression cannot be evaluated: {}", self.0)
    }
}

impl Error for EvaluationError {}
