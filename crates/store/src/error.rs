//! The one error type.

use std::{
    fmt::Display,
    io,
    panic::{AssertUnwindSafe, catch_unwind},
    path::Path,
};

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

/// Turns a panic into an error.
pub fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(Code::Io
            .because(format!("A bug in rockery stopped the call ({}). Please report it.", text.unwrap_or("panic"))))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_an_error_that_quotes_it() {
        let number = std::hint::black_box(7);
        let fixed = guarded::<()>(|| panic!("broken"));
        let formatted = guarded::<()>(|| panic!("broken {number}"));
        assert!(fixed.is_err_and(|error| error.code == Code::Io && error.message.contains("(broken)")));
        assert!(formatted.is_err_and(|error| error.message.contains("(broken 7)")));
    }
}
