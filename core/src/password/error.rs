use std::error::Error;
use std::fmt;

use super::LONGEST_PASSWORD;
use crate::BoxError;

/// Why a password could not be hashed or verified. A wrong password is not an error.
#[derive(Debug)]
#[non_exhaustive]
pub enum HashError {
    /// Too many hashes are running and waiting. Try again shortly.
    Busy,
    /// The password is empty.
    Empty,
    /// The password is over 4,096 bytes.
    TooLong,
    /// The hasher failed, or the user names one that does not exist.
    Failed(BoxError),
}

impl fmt::Display for HashError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Busy => f.write_str("too many passwords are being hashed; try again shortly"),
            Self::Empty => f.write_str("the password is empty"),
            Self::TooLong => write!(f, "the password is over {LONGEST_PASSWORD} bytes"),
            Self::Failed(error) => write!(f, "password hashing failed: {error}"),
        }
    }
}

impl Error for HashError {}
