use std::error::Error;
use std::fmt;

const MOST_SHOWN: usize = 100;

/// One mistake or warning. `Display` gives the file, line and column, the message, and the line itself.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Finding {
    pub(super) place: Option<Place>,
    pub(super) message: String,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place {
    pub(super) file: String,
    pub(super) line: usize,
    pub(super) column: usize,
    /// Some of the line, and where in that the column is.
    pub(super) excerpt: (String, usize),
}

impl Finding {
    pub(super) fn nowhere(message: impl Into<String>) -> Self {
        Self {
            place: None,
            message: message.into(),
        }
    }

    /// The line, from 1.
    pub fn line(&self) -> Option<usize> {
        Some(self.place.as_ref()?.line)
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.place {
            None => f.write_str(&self.message),
            Some(Place {
                file,
                line,
                column,
                excerpt: (text, caret),
            }) => {
                write!(
                    f,
                    "{file}:{line}:{column}: {}\n    | {text}\n    | {:caret$}^",
                    self.message, ""
                )
            }
        }
    }
}

/// Every mistake that was found in a file.
pub struct ConfigError(Vec<Finding>);

impl ConfigError {
    pub(super) fn new(mut findings: Vec<Finding>) -> Self {
        findings.sort();
        findings.dedup();
        Self(findings)
    }

    /// The mistakes, in the file's order.
    pub fn findings(&self) -> &[Finding] {
        &self.0
    }
}

impl From<Finding> for ConfigError {
    fn from(finding: Finding) -> Self {
        Self(vec![finding])
    }
}

impl fmt::Display for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let count = self.0.len();
        write!(
            f,
            "the security configuration has {count} problem{}:",
            if count == 1 { "" } else { "s" }
        )?;
        self.0
            .iter()
            .take(MOST_SHOWN)
            .try_for_each(|finding| write!(f, "\n\n{finding}"))?;
        if count > MOST_SHOWN {
            write!(f, "\n\nand {} more", count - MOST_SHOWN)
        } else {
            Ok(())
        }
    }
}

/// The same as `Display`, because this is what `unwrap` and `main` print.
impl fmt::Debug for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Error for ConfigError {}
