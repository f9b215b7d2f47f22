//! The crate's one error type.

use std::path::Path;

/// Whose fault an [`Error`] is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A parameter, file or folder was refused. The command exits with 2.
    Input,
    /// A valid run could not be finished, for instance on a lost device. The command exits with 1.
    Failed,
}

/// Anything that can go wrong. Its text names the cause and the way out.
///
/// ```
/// let error = churnsim::solve(1000, 0.5, 10.0).unwrap_err();
/// assert_eq!(error.kind(), churnsim::ErrorKind::Input);
/// assert!(error.to_string().contains("giant component"));
/// ```
#[derive(Debug, Clone, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// Whether the input or the run is at fault.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Input, message: message.into() }
    }

    pub(crate) fn failed(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Failed, message: message.into() }
    }

    pub(crate) fn writing(path: &Path, cause: impl std::fmt::Display) -> Self {
        Self::failed(format!(
            "cannot write {}: {cause}. Free some space or fix the permissions, then run the same command again",
            path.display()
        ))
    }
}

/// Returns an input error with a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => { return Err($crate::error::Error::input(format!($($message)*))) };
}
pub(crate) use refuse;
