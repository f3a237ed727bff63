use std::error::Error;
use std::fmt;

/// The mistakes in a set-up of the account pages.
pub struct SetupError(pub(crate) Vec<String>);

impl SetupError {
    /// Each problem, with what to do about it.
    pub fn problems(&self) -> impl ExactSizeIterator<Item = &str> {
        self.0.iter().map(String::as_str)
    }
}

impl fmt::Display for SetupError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the account pages cannot be set up:")?;
        self.problems()
            .try_for_each(|problem| write!(f, "\n  - {problem}"))
    }
}

/// The same as `Display`, because this is what `unwrap` and `main` print.
impl fmt::Debug for SetupError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Error for SetupError {}
