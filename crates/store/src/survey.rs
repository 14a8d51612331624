//! What a folder holds, found without opening it.

use std::{
    path::Path,
    time::{Duration, Instant},
};

use rocksdb::{DB, Options};

use crate::{
    Code, Error, Result,
    destroy::is_ours,
    folder::{self, FileKind, FileName, FolderId},
    follow::ManifestMark,
};

const READER_PATIENCE: Duration = Duration::from_secs(60);

/// The names of a database's families, `default` first. Works while it is open.
pub fn list_families(path: &Path) -> Result<Vec<String>> {
    let list = || {
        FolderId::of(path)?;
        if !exists(path)? {
            return Err(folder::no_database());
        }
        beside_a_writer(path, || family_names(path)).map(|(names, _)| names)
    };
    list().map_err(|error| error.during("list the families of", path))
}

pub fn family_names(path: &Path) -> Result<Vec<String>> {
    DB::list_cf(&Options::default(), path).map_err(missing_file_is_damage)
}

pub fn missing_file_is_damage(error: rocksdb::Error) -> Error {
    match error.as_ref() {
        status if status.contains("No such file or directory") => Error::damaged(status),
        status if status.contains("/LOCK") && status.contains("lock") && !status.contains("open") => folder::locked(),
        _ => error.into(),
    }
}

/// Repeats `attempt` until a writer has left the set of files alone for as long as it took.
pub fn beside_a_writer<T>(path: &Path, mut attempt: impl FnMut() -> Result<T>) -> Result<(T, ManifestMark)> {
    let started = Instant::now();
    loop {
        let mark = ManifestMark::read(path);
        let result = attempt();
        if mark == ManifestMark::read(path) {
            return Ok((result?, mark));
        }
        check_patience(started)?;
    }
}

pub fn check_patience(started: Instant) -> Result<()> {
    if started.elapsed() > READER_PATIENCE {
        return Err(Code::Io.because("The writer replaces its files faster than they can be read. Try again."));
    }
    Ok(())
}

/// Whether the folder holds a database. RocksDB would start afresh without CURRENT, and delete the tables.
pub fn exists(path: &Path) -> Result<bool> {
    if path.join("CURRENT").try_exists()? {
        return Ok(true);
    }
    for (name, file) in folder::files(path)? {
        let holds_data = |name: FileName| matches!(name.kind, FileKind::Log | FileKind::Table | FileKind::Blob);
        if FileName::parse(&name).is_some_and(holds_data) && is_ours(&file)? {
            return Err(Error::damaged("the file CURRENT is missing"));
        }
    }
    Ok(false)
}

/// RocksDB would take a user's `2024.log` for its own, and delete it. In a database that exists, a name just like
/// RocksDB's is more likely a damaged file.
pub fn refuse_lookalikes(path: &Path, is_new: bool) -> Result<()> {
    for (name, file) in folder::files(path)? {
        if FileName::parse(&name).is_some_and(|name| is_new || !name.padded) && !is_ours(&file)? {
            let advice = "Move it, or give the database a folder of its own";
            return Err(Code::InvalidArgument.because(format!("RocksDB would delete {name} as its own. {advice}.")));
        }
    }
    Ok(())
}
