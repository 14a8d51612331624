//! The one error type.

use std::{fmt::Display, io, path::Path};

/// Why a call failed. All but `WouldBlock` are codes of the JavaScript API.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
#[expect(missing_docs, reason = "the manual describes each code")]
pub enum Code {
    InvalidArgument,
    TooLarge,
    NotFound,
    Exists,
    Locked,
    Closed,
    ReadOnly,
    UnknownCf,
    Conflict,
    Corruption,
    Io,
    Unsupported,
    /// An inline call did nothing. Repeat it on a thread that may block.
    WouldBlock,
}

/// A code, and a sentence that names the thing and the way out.
#[derive(Clone, Debug, thiserror::Error, serde::Serialize)]
#[error("{message}")]
pub struct Error {
    /// Why the call failed.
    pub code: Code,
    /// The same for people.
    pub message: String,
}

/// The result of anything in this crate.
pub type Result<T> = std::result::Result<T, Error>;

impl Code {
    /// An error with this code.
    pub fn because(self, message: impl Into<String>) -> Error {
        Error { code: self, message: message.into() }
    }
}

impl Error {
    pub(crate) fn would_block() -> Self {
        Code::WouldBlock.because("")
    }

    pub(crate) fn damaged(detail: impl Display) -> Self {
        Code::Corruption.because(format!("The database is damaged ({detail}). Restore a backup, or run repair."))
    }

    /// Reads the text of a RocksDB status, which starts with its kind.
    pub(crate) fn from_status(status: String) -> Self {
        let code = match status.split(':').next().unwrap_or_default() {
            "Result incomplete" => return Self::would_block(),
            "Corruption" => return Self::damaged(status),
            "NotFound" => Code::NotFound,
            "Not implemented" => Code::Unsupported,
            "Invalid argument" => Code::InvalidArgument,
            "Shutdown in progress" => Code::Closed,
            "Column family dropped" => Code::UnknownCf,
            _ => Code::Io,
        };
        code.because(status)
    }

    /// Turns "Reason." into "Cannot `action` `path`: reason."
    pub(crate) fn during(self, action: &str, path: &Path) -> Self {
        let mut reason = self.message;
        if reason.as_bytes().get(1).is_some_and(|second| !second.is_ascii_uppercase())
            && let Some(first) = reason.get_mut(..1)
        {
            first.make_ascii_lowercase();
        }
        self.code.because(format!("Cannot {action} {}: {reason}", path.display()))
    }
}

impl From<rocksdb::Error> for Error {
    fn from(error: rocksdb::Error) -> Self {
        Self::from_status(error.into_string())
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Code::Io.because(error.to_string())
    }
}
