//! What a check or a repair tells its caller.

use std::path::PathBuf;

use serde::Serialize;

/// A file and what is wrong with it.
#[derive(Serialize)]
pub struct Damage {
    pub file: String,
    pub problem: String,
}

/// Writes that cannot be read.
#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Loss {
    pub file: String,
    /// Unknown for a part of the log, which holds the writes of all families.
    pub family: Option<String>,
    /// No lost key lies outside these.
    pub from: Option<Vec<u8>>,
    pub to: Option<Vec<u8>>,
    pub writes: Option<u64>,
    /// Whether what those writes had replaced or deleted may show again.
    pub older_values: bool,
}

/// The findings of [`check`](super::check) and [`repair`](super::repair).
#[derive(Default, Serialize)]
pub struct Report {
    pub(super) damage: Vec<Damage>,
    pub(super) losses: Vec<Loss>,
    pub(super) warnings: Vec<String>,
    pub(super) steps: Vec<String>,
    pub(super) families: Vec<String>,
    /// How many files, and bytes, were read.
    pub(super) files: u64,
    pub(super) bytes: u64,
    pub(super) originals: Option<PathBuf>,
}

impl Report {
    pub(super) fn damaged(&mut self, file: &str, problem: impl Into<String>) {
        self.damage.push(Damage { file: file.into(), problem: problem.into() });
    }
}
